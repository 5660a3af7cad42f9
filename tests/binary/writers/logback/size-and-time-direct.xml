<!-- With no live name, each file is written under its final name, and then compressed. -->
<configuration>
  <appender name="file" class="ch.qos.logback.core.rolling.RollingFileAppender">
    <rollingPolicy class="ch.qos.logback.core.rolling.SizeAndTimeBasedRollingPolicy">
      <fileNamePattern>app-%d{yyyy-MM-dd}.%i.log.gz</fileNamePattern>
      <maxFileSize>5KB</maxFileSize>
      <maxHistory>30</maxHistory>
    </rollingPolicy>
    <encoder>
      <pattern>%msg%n</pattern>
    </encoder>
  </appender>
  <root level="info">
    <appender-ref ref="file"/>
  </root>
</configuration>
