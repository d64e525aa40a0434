<!-- Hadoop's four daemons, for hadoop.py. .ci/tools gives this to Maven. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>hierox</groupId>
  <artifactId>test-hadoop</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.hadoop</groupId>
      <artifactId>hadoop-client-minicluster</artifactId>
      <version>3.5.0</version>
    </dependency>
    <dependency> <!-- The ResourceManager dies without this. -->
      <groupId>org.bouncycastle</groupId>
      <artifactId>bcpkix-jdk18on</artifactId>
      <version>1.82</version>
    </dependency>
    <dependency> <!-- The daemons log through this. -->
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-reload4j</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
