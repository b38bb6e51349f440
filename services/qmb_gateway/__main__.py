import httpx

from qmb_gateway.app import create_app
from qmb_gateway.office import Office
from qmb_runtime import database, serving
from qmb_runtime.config import Config, configure_logs, load_config


async def run(config: Config) -> None:
    engine = database.connect(config.database_url.get_secret_value(), pool_pre_ping=True)
    # The services are on a private network, which no proxy in the environment should come into.
    async with httpx.AsyncClient(trust_env=False) as http:
        app = create_app(is_demo=config.demo_url is not None)
        app.state.office = Office(config, engine, http)
        listener = serving.listen(config.host, config.port)
        await serving.serve(app, listener, config.tls_cert, config.tls_key)


def main() -> None:
    configure_logs()
    serving.run(run(load_config()))


if __name__ == "__main__":
    main()
