<!-- The highest number is the newest. Once there are six, each rotation renumbers them all. -->
<Configuration status="warn">
  <Appenders>
    <RollingFile name="file" fileName="app.log" filePattern="app-%i.log">
      <PatternLayout pattern="%m%n"/>
      <Policies>
        <SizeBasedTriggeringPolicy size="10 KB"/>
      </Policies>
      <DefaultRolloverStrategy max="6"/>
    </RollingFile>
  </Appenders>
  <Loggers>
    <Root level="info">
      <AppenderRef ref="file"/>
    </Root>
  </Loggers>
</Configuration>
