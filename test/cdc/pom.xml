<project xmlns="http://maven.apache.org/POM/4.0.0">
  <!-- Names Kafka Connect and the connector that the tests run. Nothing is built. -->
  <modelVersion>4.0.0</modelVersion>
  <groupId>cliqueflow</groupId>
  <artifactId>cdc</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>connect-runtime</artifactId>
      <version>4.4.0</version>
    </dependency>
    <dependency>
      <groupId>io.debezium</groupId>
      <artifactId>debezium-connector-postgres</artifactId>
      <version>3.7.1.Final</version>
    </dependency>
  </dependencies>
</project>
