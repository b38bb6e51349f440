from qmb_authority.core import AuthorityCore
from qmb_authority.tables import PROJECTIONS
from qmb_runtime.service import run_service


def main() -> None:
    run_service(AuthorityCore, PROJECTIONS)


if __name__ == "__main__":
    main()
