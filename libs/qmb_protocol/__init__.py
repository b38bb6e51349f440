"""Every message, topic, signature and call that passes between the parts of the system."""
