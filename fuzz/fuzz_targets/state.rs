#![no_main]

deltamon_fuzz::fuzzer!("state");
