#![no_main]

deltamon_fuzz::fuzzer!("decoder");
