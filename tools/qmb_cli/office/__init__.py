"""A whole office on one machine: embedded servers, and a supervisor for the services."""
