from qmb_ngtc.core import NgtcCore
from qmb_runtime.service import run_service


def main() -> None:
    run_service(NgtcCore)


if __name__ == "__main__":
    main()
