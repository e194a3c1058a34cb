//! Readers that a fuzzer would seldom reach by itself: lines with named fields, a zip archive, and a
//! folder of Parquet files.

#![no_main]

libfuzzer_sys::fuzz_target!(init: quotient_cli::fuzzing::allow_caught_panics(), |bytes: &[u8]| {
    if let [wrapping, options, file @ ..] = bytes {
        quotient_cli::fuzzing::wrapped(*wrapping, *options, file).ok();
    }
});
