//! ONNX files, through translation, calibration and rounding.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    quotient_cli::fuzzing::import(bytes).ok();
});
