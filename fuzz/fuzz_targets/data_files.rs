//! Tables and arrays, through reading, inference and encoding.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [options, file @ ..] = bytes {
        quotient_cli::fuzzing::data(*options, file).ok();
    }
});
