// Logs standard input through winston. The argument is the transport's options, as JSON.

import process from "node:process";
import winston from "winston";
import DailyRotateFile from "winston-daily-rotate-file";

const logger = winston.createLogger({
  format: winston.format.printf(({ message }) => message),
  transports: [new DailyRotateFile({ ...JSON.parse(process.argv[2]), eol: "" })],
});

// A burst is one message. The transport compresses a file without waiting for its queued writes,
// so it could lose lines if it rotated in the middle of a burst.
for await (const burst of process.stdin.setEncoding("utf8")) {
  logger.info(burst);
}
