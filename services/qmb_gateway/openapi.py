"""Prints the OpenAPI document: `python -m qmb_gateway.openapi > docs/openapi.json`."""

import json

from qmb_gateway.app import create_app


def document() -> str:
    return json.dumps(create_app().openapi(), indent=2, ensure_ascii=False)


if __name__ == "__main__":
    print(document())
