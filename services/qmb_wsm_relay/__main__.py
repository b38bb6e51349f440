from qmb_runtime.service import run_service
from qmb_wsm_relay.core import RelayCore


def main() -> None:
    run_service(RelayCore)


if __name__ == "__main__":
    main()
