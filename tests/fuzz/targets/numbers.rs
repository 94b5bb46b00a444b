#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| slpz_fuzz::targets::numbers(bytes));
