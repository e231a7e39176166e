"""Writes the messages of Kafka Connect again as Avro, with confluent-kafka's serializer.

Confluent's converter for Kafka Connect is not on Maven Central. So the schemas are mapped
here as it does: an optional type is a union with null, and a named one is defined once.
"""

import base64
import json
from decimal import Decimal

from confluent_kafka.schema_registry import SchemaRegistryClient, topic_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import SerializationContext

DECIMAL = "org.apache.kafka.connect.data.Decimal"
PRIMITIVES = {"int8": "int", "int16": "int", "int32": "int", "int64": "long"}


def avro_schema(schema, defined):
    name = schema.get("name")
    if name == DECIMAL:
        kind = {"type": "bytes", "logicalType": "decimal", "precision": 64, "scale": int(schema["parameters"]["scale"])}
    elif schema["type"] != "struct":
        kind = {"type": PRIMITIVES.get(schema["type"], schema["type"])} | ({"connect.name": name} if name else {})
    elif name in defined:
        kind = name
    else:
        defined.add(name)
        fields = [{"name": field["field"], "type": avro_schema(field, defined)} for field in schema["fields"]]
        kind = {"type": "record", "name": name, "fields": fields}
    return ["null", kind] if schema.get("optional") else kind


def avro_value(schema, value):
    if value is None:
        return None
    if schema["type"] == "struct":
        return {field["field"]: avro_value(field, value[field["field"]]) for field in schema["fields"]}
    if schema.get("name") == DECIMAL:
        return Decimal(int.from_bytes(base64.b64decode(value), signed=True)).scaleb(-int(schema["parameters"]["scale"]))
    return base64.b64decode(value) if schema["type"] == "bytes" else value


class Encoder:
    def __init__(self, registry):
        self.client, self.serializers = SchemaRegistryClient({"url": registry}), {}

    def encode(self, topic, field, content):
        if content is None:
            return None
        message = json.loads(content)
        text = json.dumps(avro_schema(message["schema"] | {"optional": False}, set()))
        if (topic, text) not in self.serializers:
            settings = {"subject.name.strategy": topic_subject_name_strategy}
            self.serializers[topic, text] = AvroSerializer(self.client, text, conf=settings)
        return self.serializers[topic, text](
            avro_value(message["schema"], message["payload"]), SerializationContext(topic, field)
        )
