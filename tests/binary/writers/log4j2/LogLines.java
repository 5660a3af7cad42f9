import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.logging.log4j.LogManager;
import org.apache.logging.log4j.Logger;

/** Logs each line of standard input through Log4j 2. */
final class LogLines {
    public static void main(String[] args) {
        Logger logger = LogManager.getLogger(LogLines.class);
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        input.lines().forEach(logger::info);
        // Waits for any compression that is under way.
        LogManager.shutdown();
    }
}
