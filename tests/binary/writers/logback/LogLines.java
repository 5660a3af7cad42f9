import ch.qos.logback.classic.LoggerContext;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs each line of standard input through Logback. */
final class LogLines {
    public static void main(String[] args) {
        Logger logger = LoggerFactory.getLogger(LogLines.class);
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        input.lines().forEach(logger::info);
        // Waits for any compression that is under way.
        ((LoggerContext) LoggerFactory.getILoggerFactory()).stop();
    }
}
