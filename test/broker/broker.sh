#!/usr/bin/env bash
# Runs Apache Kafka as one KRaft node on loopback.
#
#   broker.sh start FOLDER PORT CONTROLLER_PORT   keeps the data that FOLDER has
#   broker.sh stop FOLDER
#   broker.sh compile FOLDER                      puts FolderStorage in FOLDER/classes
#   broker.sh fetch                               downloads it, as the first start does
#
# FOLDER/extra.properties, if it exists, overrides the settings. Arguments after
# the ports go to the formatting of the storage.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
jars=$here/../../.tools/kafka

fetch() {
  if [ ! -d "$jars" ]; then
    mvn -q -B -f "$here/pom.xml" org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies -DoutputDirectory="$jars.new"
    mv "$jars.new" "$jars"
  fi
}

if [ "$1" = fetch ]; then
  fetch
  exit 0
fi

folder=$2

if [ "$1" = compile ]; then
  fetch
  exec javac -proc:none -cp "$jars/*" -d "$folder/classes" "$here/FolderStorage.java"
fi

running() { [ -f "$folder/pid" ] && ps -ww -p "$(cat "$folder/pid")" -o args= | grep -q kafka.Kafka; }

if [ "$1" = stop ]; then
  if running; then kill "$(cat "$folder/pid")"; fi
  while running; do sleep 0.1; done
  exit 0
fi

port=$3 controller=$4
shift 4
if running; then exit 0; fi
fetch
mkdir -p "$folder"
cat >"$folder/server.properties" <<END
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:$controller
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://127.0.0.1:$controller
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL
log.dirs=$folder/data
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
END
if [ -f "$folder/extra.properties" ]; then cat "$folder/extra.properties" >>"$folder/server.properties"; fi
java=(java -Xmx1g -XX:+UseSerialGC -Djava.net.preferIPv4Stack=true -cp "$jars/*")
if [ ! -d "$folder/data" ]; then
  "${java[@]}" kafka.tools.StorageTool format -t Y2xpcXVlZmxvdy1rYWZrYQ -c "$folder/server.properties" "$@" >"$folder/log" 2>&1 ||
    { cat "$folder/log" >&2; exit 1; }
fi
nohup "${java[@]}" kafka.Kafka "$folder/server.properties" >>"$folder/log" 2>&1 </dev/null &
echo $! >"$folder/pid"
for _ in $(seq 600); do
  sleep 0.2
  running || break
  if (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then exit 0; fi
done
cat "$folder/log" >&2
echo "the broker did not start" >&2
exit 1
