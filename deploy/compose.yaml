# A whole stack on one machine: docker compose --file deploy/compose.yaml up --build
# The page is then at http://localhost:8050, Alertmanager at http://localhost:9093, and the broker
# at localhost:9092.
name: stepahead

x-stepahead: &stepahead
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    STEPAHEAD_BOOTSTRAP: kafka:19092
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,STACK://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://localhost:9092,STACK://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,STACK:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    # Healthy once the input topic exists, which the worker never creates.
    healthcheck:
      test: >-
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9092
        --create --if-not-exists --topic observations --partitions 4
      interval: 10s
      timeout: 30s
      retries: 12
    restart: unless-stopped

  worker:
    <<: *stepahead
    command: [run, --horizon, "24", --metrics-host, 0.0.0.0, --metrics-port, "9464"]
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
      interval: 5s
      start_period: 60s
    stop_grace_period: 40s
    restart: unless-stopped

  # It goes without a token because its port is published on the host's loopback only.
  dashboard:
    <<: *stepahead
    command: [dashboard, --host, 0.0.0.0, --allow-anonymous]
    ports: ["127.0.0.1:8050:8050"]
    depends_on:
      worker: {condition: service_healthy}
    restart: unless-stopped

  # Alerts show on its own page. For Slack too, put a webhook's address in alertmanager/slack-webhook.
  alertmanager:
    image: prom/alertmanager:v0.28.1
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro"]
    restart: unless-stopped

  notify:
    <<: *stepahead
    command: [notify, --alertmanager, "http://alertmanager:9093"]
    depends_on:
      worker: {condition: service_healthy}
      alertmanager: {condition: service_started}
    restart: unless-stopped

  # Two months of a real water main, at two hours a second.
  feed:
    <<: *stepahead
    command: [feed, /opt/stepahead/samples/water-flow.csv, --speed, "7200"]
    depends_on:
      worker: {condition: service_healthy}

volumes:
  kafka:
