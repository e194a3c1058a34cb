//! Tables and arrays, through reading, inference and encoding.

#![no_main]

libfuzzer_sys::fuzz_target!(init: quotient_cli::fuzzing::allow_caught_panics(), |bytes: &[u8]| {
    if let [options, file @ ..] = bytes {
        quotient_cli::fuzzing::data(*options, file).ok();
    }
});
