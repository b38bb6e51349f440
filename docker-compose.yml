# docs/deployment.md says how to make the .env file that holds the secrets.
x-qmb: &qmb
  image: qmb-office
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  QMB_DATABASE_URL: postgresql://qmb:${QMB_DATABASE_PASSWORD:?}@postgres:5432/postgres
  QMB_BROKER_URL: mqtt://office:${QMB_OFFICE_PASSWORD:?}@mosquitto:1883
  QMB_SECRET: ${QMB_SECRET:?}
  QMB_HOST: 0.0.0.0
  QMB_PORT: "8000"

x-service: &service
  <<: *qmb
  environment: *settings
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    mosquitto: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
    interval: 5s
    timeout: 5s
    start_period: 30s

services:
  postgres:
    image: postgres:17
    command: [postgres, --autovacuum_naptime=10s]
    environment:
      POSTGRES_USER: qmb
      POSTGRES_DB: postgres
      POSTGRES_PASSWORD: ${QMB_DATABASE_PASSWORD:?}
    volumes: ["database:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=qmb]
      interval: 2s
      start_period: 60s

  mosquitto:
    image: eclipse-mosquitto:2
    command:
      - sh
      - -ec
      - |
        umask 077
        printf 'office:%s\nfield:%s\n' "$$OFFICE" "$$FIELD" > /mosquitto/data/passwords
        mosquitto_passwd -U /mosquitto/data/passwords
        chown mosquitto:mosquitto /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment:
      OFFICE: ${QMB_OFFICE_PASSWORD:?}
      FIELD: ${QMB_FIELD_PASSWORD:?}
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./deploy/mosquitto:/mosquitto/config:ro", "broker:/mosquitto/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, 'mosquitto_pub -u office -P "$$OFFICE" -t qmb/health -n']
      interval: 5s

  migrate:
    <<: *qmb
    build: .
    command: [qmb, migrate, --territory, /examples/siding.yaml]
    environment:
      <<: *settings
      QMB_ADMIN_TOKEN: ${QMB_ADMIN_TOKEN:?}
    volumes: ["./examples:/examples:ro"]
    depends_on:
      postgres: {condition: service_healthy}

  authority:
    <<: *service
    command: [python, -m, qmb_authority]

  interlocking:
    <<: *service
    command: [python, -m, qmb_interlocking]

  wsm-relay:
    <<: *service
    command: [python, -m, qmb_wsm_relay]

  ngtc:
    <<: *service
    command: [python, -m, qmb_ngtc]

  gateway:
    <<: *service
    command: [python, -m, qmb_gateway]
    ports: ["127.0.0.1:8080:8000"]

  simulators:
    <<: *qmb
    profiles: [simulators]
    command: [qmb, field, --territory, /examples/siding.yaml, --timetable, /examples/siding.csv]
    environment:
      QMB_API_URL: http://gateway:8000
      QMB_TOKEN: ${QMB_ADMIN_TOKEN:?}
      QMB_FIELD_BROKER_URL: mqtt://field:${QMB_FIELD_PASSWORD:?}@mosquitto:1883
    volumes: ["./examples:/examples:ro"]
    depends_on:
      gateway: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [prometheus]
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "metrics:/prometheus"]
    restart: unless-stopped

volumes:
  database:
  broker:
  metrics:
