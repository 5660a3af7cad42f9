#!/bin/sh
# Takes one HTTP request on standard input, and keeps its body.
length=$(sed -u '/^\r$/q' | tr -d '\r' | sed -n 's/^content-length: *//Ip')
printf '%s\n' "$(head -c "$length")" >>/opt/try/received
printf 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n'
