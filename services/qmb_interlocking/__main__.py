from qmb_interlocking.core import InterlockingCore
from qmb_interlocking.tables import PROJECTIONS
from qmb_runtime.service import run_service


def main() -> None:
    run_service(InterlockingCore, PROJECTIONS)


if __name__ == "__main__":
    main()
