//! Arrays are read in every type and order, and damaged ones are refused.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use quotient_cli::read::{Array, Element, Source};

fn open(bytes: &[u8]) -> quotient_cli::Result<Array> {
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(bytes)?;
    match Source::open(file.path())? {
        Source::Array(array) => Ok(array),
        Source::Table(_) => panic!("read as a table"),
    }
}

fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn row(array: &Array, index: usize) -> Vec<f64> {
    let mut values = vec![0.0; array.row_shape().iter().product()];
    array.read_row(index, &mut values).unwrap();
    values
}

#[test]
fn every_dtype_in_both_byte_orders() {
    let cases: [(&str, &[u8], f64); 13] = [
        ("b1", &[1], 1.0),
        ("u1", &[200], 200.0),
        ("i1", &[0xfe], -2.0),
        ("u2", &60_000u16.to_le_bytes(), 60_000.0),
        ("i2", &(-300i16).to_le_bytes(), -300.0),
        ("u4", &4_000_000_000u32.to_le_bytes(), 4e9),
        ("i4", &(-70_000i32).to_le_bytes(), -7e4),
        ("u8", &(1u64 << 63).to_le_bytes(), (1u64 << 63) as f64),
        ("i8", &(-5i64).to_le_bytes(), -5.0),
        ("f2", &0xc100u16.to_le_bytes(), -2.5),
        ("f2", &1u16.to_le_bytes(), 1.0 / 16_777_216.0),
        ("f4", &1.5f32.to_le_bytes(), 1.5),
        ("f8", &0.1f64.to_le_bytes(), 0.1),
    ];
    for (code, little, expected) in cases {
        let big: Vec<_> = little.iter().rev().copied().collect();
        for (order, data) in [('<', little), ('>', &big)] {
            let array = open(&npy(&format!("{order}{code}"), "False", "(1,)", data)).unwrap();
            assert_eq!(row(&array, 0), [expected], "{order}{code}");
        }
    }
}

#[test]
fn fortran_rows_come_in_c_order() {
    let array = open(&npy("|u1", "True", "(2, 2, 3)", &Vec::from_iter(0..12))).unwrap();
    assert_eq!(row(&array, 1), [1.0, 5.0, 9.0, 3.0, 7.0, 11.0]);
    assert_eq!(array.row_bytes(1).unwrap(), None);
}

#[test]
fn idx_embedded_or_gzipped() {
    const IDX: &[u8] = b"\0\0\x08\x02\0\0\0\x02\0\0\0\x03abcdef";
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(IDX).unwrap();
    let Ok(Source::Array(embedded)) = Source::from_bytes("demo", IDX) else { panic!("no array") };
    for array in [embedded, open(&encoder.finish().unwrap()).unwrap()] {
        assert_eq!((array.rows(), array.row_shape()), (2, &[3][..]));
        assert_eq!(array.element(), Element::Unsigned8);
        assert_eq!(array.row_bytes(1).unwrap().unwrap(), b"def");
    }
    assert_eq!(row(&open(b"\0\0\x0b\x01\0\0\0\x01\xff\xfe").unwrap(), 0), [-2.0]);
}

#[test]
fn large_files_are_read_to_the_last_row() {
    let mut data = vec![0; 1 << 24];
    data[(1 << 24) - 1] = 0xff;
    let array = open(&npy("|i1", "False", "(8388608, 2)", &data)).unwrap();
    assert_eq!((array.element(), row(&array, 8_388_607)), (Element::Signed8, vec![0.0, -1.0]));
}

#[test]
fn damaged_arrays_are_refused() {
    for (bytes, cause) in [
        (npy("<f8", "False", "(1000000000000, 8)", &[0; 8]), "cut off"),
        (npy("<f8", "False", "(18446744073709551615, 8)", &[]), "impossibly large"),
        (npy("|u1", "False", "(1, 99999, 99999)", &[]), "over the limit"),
        (npy("|u1", "False", "(1,)", &[1, 2]), "longer"),
        (npy("|u1", "False", "(0, 3)", &[]), "empty"),
        (npy("|u1", "False", "()", &[1]), "single number"),
        (npy("|u1", "False", "(-1,)", &[1]), "shape"),
        (npy("|O", "False", "(1,)", &[1]), "dtype"),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff".to_vec(), "over the limit"),
        (b"\0\0\x08\x03\0\0".to_vec(), "cut off"),
    ] {
        let message = open(&bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
