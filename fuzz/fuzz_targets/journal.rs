#![no_main]

deltamon_fuzz::fuzzer!("journal");
