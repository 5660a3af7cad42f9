<!-- With no fileName, each file is written under its final name, and then compressed.
     Log4j fails in this mode unless the pattern names a folder. -->
<Configuration status="warn">
  <Appenders>
    <RollingFile name="file" filePattern="./app-%d{yyyy-MM-dd}-%i.log.gz">
      <PatternLayout pattern="%m%n"/>
      <Policies>
        <TimeBasedTriggeringPolicy/>
        <SizeBasedTriggeringPolicy size="10 KB"/>
      </Policies>
      <DirectWriteRolloverStrategy maxFiles="10"/>
    </RollingFile>
  </Appenders>
  <Loggers>
    <Root level="info">
      <AppenderRef ref="file"/>
    </Root>
  </Loggers>
</Configuration>
