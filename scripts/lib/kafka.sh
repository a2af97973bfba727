# shellcheck shell=bash
# The Apache Kafka of scripts/servers: one KRaft node. Each function takes the servers' folder.

kafka_pom=${root:?}/scripts/lib/kafka-pom.xml

fetch_kafka_jars() {
  need maven
  mvn --batch-mode --quiet --file "$kafka_pom" dependency:copy-dependencies \
    -DincludeScope=runtime -DoutputDirectory="$1"
}

# Sets `java` to the command that runs one of Kafka's classes: small, and quick to start.
find_kafka_java() {
  local jars
  need default-jre-headless
  jars=$(cached kafka "$(<"$kafka_pom")" fetch_kafka_jars)
  java=(java -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData
    -Djava.net.preferIPv4Stack=true -Dorg.slf4j.simpleLogger.showDateTime=true
    -Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS
    -Dorg.slf4j.simpleLogger.defaultLogLevel=warn
    -Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info -cp "$jars/*")
}

kafka_create() {
  local home=$1/kafka plain ssl sasl controller password
  read -r plain ssl sasl controller <<<"$(free_ports 4)"
  password=$(openssl rand -hex 12)
  local clients=PLAINTEXT://127.0.0.1:$plain,SSL://127.0.0.1:$ssl,SASL_SSL://127.0.0.1:$sasl
  local scram='org.apache.kafka.common.security.scram.ScramLoginModule required;'
  rm -rf "$home"
  mkdir -m 700 "$home"
  cat >"$home/server.properties" <<EOF
process.roles=broker,controller
node.id=1
log.dirs=$home/data
controller.quorum.voters=1@127.0.0.1:$controller
controller.listener.names=CONTROLLER
listeners=$clients,CONTROLLER://127.0.0.1:$controller
advertised.listeners=$clients
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
ssl.keystore.type=PEM
ssl.keystore.location=$1/tls/server.pem
sasl.enabled.mechanisms=SCRAM-SHA-256,SCRAM-SHA-512
listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config=$scram
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=$scram
# As in most production clusters, and so that a test can make a topic appear late.
auto.create.topics.enable=false
# Above lemonwatch's own limit for an event, so that a test can exceed that limit.
message.max.bytes=8388608
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
share.coordinator.state.topic.replication.factor=1
share.coordinator.state.topic.min.isr=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
group.consumer.min.heartbeat.interval.ms=500
group.consumer.heartbeat.interval.ms=500
group.consumer.min.session.timeout.ms=10000
group.consumer.session.timeout.ms=10000
log.cleaner.dedupe.buffer.size=8388608
num.network.threads=2
num.io.threads=4
EOF
  "${java[@]}" kafka.tools.StorageTool format --config "$home/server.properties" \
    --cluster-id "$(openssl rand -hex 11)" \
    --add-scram "SCRAM-SHA-256=[name=lemonwatch,password=$password]" \
    --add-scram "SCRAM-SHA-512=[name=lemonwatch,password=$password]" >"$home/log" 2>&1 ||
    die "Kafka's storage could not be formatted:"$'\n'"$(tail -n 20 "$home/log")"
  cat >"$1/kafka.env" <<EOF
TEST_KAFKA_BROKERS=127.0.0.1:$plain
TEST_KAFKA_SSL_BROKERS=127.0.0.1:$ssl
TEST_KAFKA_SASL_BROKERS=127.0.0.1:$sasl
TEST_KAFKA_SASL_USERNAME=lemonwatch
TEST_KAFKA_SASL_PASSWORD=$password
EOF
}

kafka_is_running() { runs_in "$1/kafka/pid" "$1/kafka/server.properties"; }

kafka_has_ended() { ! kafka_is_running "$1"; }

kafka_start() {
  local home=$1/kafka java pid
  kafka_is_running "$1" && return
  find_kafka_java
  [[ -e $1/kafka.env ]] || kafka_create "$1"
  mv -f "$home/log" "$home/log.previous"
  : >"$home/log"
  # Job control gives it a process group of its own, away from the caller's Ctrl-C.
  set -m
  nohup "${java[@]}" kafka.Kafka "$home/server.properties" </dev/null >>"$home/log" 2>&1 &
  pid=$!
  set +m
  echo "$pid" >"$home/pid"
  within 180 kafka_is_settled "$home/log" "$pid" || true
  grep -q 'Kafka Server started' "$home/log" && return
  kafka_kill "$1"
  die "Kafka did not start:"$'\n'"$(tail -n 20 "$home/log")"
}

kafka_is_settled() { grep -q 'Kafka Server started' "$1" || ! kill -0 "$2" 2>/dev/null; }

# kafka_signal FOLDER SIGNAL: succeeds once the broker has ended.
kafka_signal() {
  if kafka_is_running "$1"; then kill "-$2" "$(<"$1/kafka/pid")"; fi
  within 30 kafka_has_ended "$1"
}

kafka_stop() { kafka_signal "$1" TERM || kafka_kill "$1"; }

kafka_kill() { kafka_signal "$1" KILL; }
