//! The types of array elements, and their conversion to `f64`.

use half::f16;

/// A kind of number, with its width.
#[allow(unreachable_pub, reason = "the sealed half of `Number` names it")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
}

/// How one element is stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dtype {
    pub(super) scalar: Scalar,
    pub(super) big_endian: bool,
}

impl Dtype {
    pub(super) fn size(self) -> usize {
        match self.scalar {
            Scalar::U8 | Scalar::I8 => 1,
            Scalar::U16 | Scalar::I16 | Scalar::F16 => 2,
            Scalar::U32 | Scalar::I32 | Scalar::F32 => 4,
            Scalar::U64 | Scalar::I64 | Scalar::F64 => 8,
        }
    }

    /// The element at `index` in `data`.
    #[inline]
    pub(super) fn value(self, data: &[u8], index: usize) -> f64 {
        match self.scalar {
            Scalar::U8 => data[index].into(),
            Scalar::I8 => (data[index] as i8).into(),
            Scalar::U16 => u16::from_le_bytes(self.little_endian(data, index)).into(),
            Scalar::I16 => i16::from_le_bytes(self.little_endian(data, index)).into(),
            Scalar::U32 => u32::from_le_bytes(self.little_endian(data, index)).into(),
            Scalar::I32 => i32::from_le_bytes(self.little_endian(data, index)).into(),
            Scalar::U64 => u64::from_le_bytes(self.little_endian(data, index)) as f64,
            Scalar::I64 => i64::from_le_bytes(self.little_endian(data, index)) as f64,
            Scalar::F16 => f16::from_le_bytes(self.little_endian(data, index)).into(),
            Scalar::F32 => f32::from_le_bytes(self.little_endian(data, index)).into(),
            Scalar::F64 => f64::from_le_bytes(self.little_endian(data, index)),
        }
    }

    fn little_endian<const N: usize>(self, data: &[u8], index: usize) -> [u8; N] {
        let mut bytes = data.as_chunks::<N>().0[index];
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }
}
