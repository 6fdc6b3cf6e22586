//! NumPy's `.npy` format: an array of numbers, read in C order.

use std::io::{self, BufReader, Read};

use num_complex::Complex64;

use crate::Number;
use crate::stream::{Bytes, FileError};

/// The header of a numeric array takes about a hundred bytes.
const MAX_HEADER_BYTES: u64 = 1 << 16;

pub(crate) struct Array {
    reader: BufReader<Bytes>,
    /// `f`, `i` or `u`, and the bytes in one real number.
    scalar: (char, usize),
    big_endian: bool,
    pub shape: Vec<u64>,
    pub is_complex: bool,
    /// Whether a value of λ takes two real numbers.
    paired: bool,
    /// An array in Fortran's order cannot stream, so its real numbers are held here, the last in C order first.
    held: Vec<u64>,
    count: u64,
    index: u64,
}

fn wrong(cause: impl Into<String>) -> FileError {
    FileError::Content(cause.into())
}

/// The text after `'key':` in the header's dictionary.
fn entry<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(key)?.1.split_once(':')?.1.trim_start())
}

/// The type, whether the order is Fortran's, and the shape.
fn describe(header: &str) -> Option<(&str, bool, Vec<u64>)> {
    let kind = entry(header, "descr")?;
    let kind = if kind.starts_with('[') { "record" } else { kind.split(['\'', '"']).nth(1)? };
    let sizes = entry(header, "shape")?.strip_prefix('(')?.split_once(')')?.0.split(',');
    let shape = sizes.map(str::trim).filter(|size| !size.is_empty()).map(|size| size.parse().ok());
    Some((kind, entry(header, "fortran_order")?.starts_with("True"), shape.collect::<Option<_>>()?))
}

fn read_header(reader: &mut impl Read) -> io::Result<String> {
    let (mut magic, mut length) = ([0; 8], [0; 8]);
    reader.read_exact(&mut magic)?;
    reader.read_exact(&mut length[..if magic[6] == 1 { 2 } else { 4 }])?;
    let mut header = String::new();
    reader.take(u64::from_le_bytes(length).min(MAX_HEADER_BYTES)).read_to_string(&mut header)?;
    Ok(header)
}

impl Array {
    pub fn new(mut reader: BufReader<Bytes>) -> Result<Self, FileError> {
        let damaged = || wrong("the .npy header is damaged");
        let header = read_header(&mut reader).map_err(|_| damaged())?;
        let (kind, fortran, shape) = describe(&header).ok_or_else(damaged)?;
        let (scalar, complex) = match kind.trim_start_matches(['<', '>', '|']).as_bytes() {
            b"c16" => (('f', 8), true),
            b"c8" => (('f', 4), true),
            [letter @ b'f', size @ (b'4' | b'8')]
            | [letter @ (b'i' | b'u'), size @ (b'1' | b'2' | b'4' | b'8')] => {
                ((char::from(*letter), usize::from(size - b'0')), false)
            }
            _ => return Err(wrong(format!("the array has type {kind:?}; save it as complex128 or float64"))),
        };
        let size =
            shape.iter().try_fold(1u64, |product, &size| product.checked_mul(size)).ok_or_else(damaged)?;
        let flat = shape.iter().filter(|&&size| size != 1).count() <= 1;
        let mut array = Self {
            reader,
            scalar,
            big_endian: kind.starts_with('>'),
            shape: shape.clone(),
            is_complex: complex,
            paired: complex,
            held: Vec::new(),
            count: size,
            index: 0,
        };
        if fortran && !flat {
            let parts = 1 + u64::from(complex);
            let stored =
                (0..size.saturating_mul(parts)).map(|_| array.bits()).collect::<Result<Vec<_>, _>>()?;
            let transposed = |k: u64| shape.iter().rev().fold((0, k), |(at, k), n| (at * n + k % n, k / n)).0;
            let place = |k: u64| (transposed(k / parts) * parts + k % parts) as usize;
            array.held = (0..size * parts).rev().map(|k| stored[place(k)]).collect();
        }
        Ok(array)
    }

    /// Refuses a real array that has neither one column nor two.
    pub fn of_lambdas(self) -> Result<Self, FileError> {
        match self.shape[..] {
            [rows, 2] if !self.is_complex => Ok(Self { paired: true, count: rows, ..self }),
            _ if self.is_complex || self.shape.iter().filter(|&&size| size != 1).count() <= 1 => Ok(self),
            _ => Err(wrong(format!(
                "the array has shape {:?}; save one λ a row, in one column or two",
                self.shape
            ))),
        }
    }

    fn bits(&mut self) -> Result<u64, FileError> {
        let (size, mut bytes) = (self.scalar.1, [0; 8]);
        self.reader.read_exact(&mut bytes[..size]).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                wrong(format!("the file ends before the last of its {} values", self.count))
            }
            _ => error.into(),
        })?;
        if self.big_endian {
            bytes[..size].reverse();
        }
        Ok(u64::from_le_bytes(bytes))
    }

    /// The next real number as a double, and exactly if it is an integer.
    fn real(&mut self) -> Result<(f64, i128), FileError> {
        let (bits, unused) = (self.held.pop().map_or_else(|| self.bits(), Ok)?, 64 - 8 * self.scalar.1);
        let whole = |value: i128| (value as f64, value);
        Ok(match self.scalar {
            ('f', 8) => (f64::from_bits(bits), 0),
            ('f', _) => (f32::from_bits(bits as u32).into(), 0),
            ('i', _) => whole(((bits << unused) as i64 >> unused).into()),
            _ => whole(bits.into()),
        })
    }

    pub fn next_real(&mut self) -> Result<f64, FileError> {
        self.real().map(|real| real.0)
    }

    /// Refuses what follows the last number.
    pub fn finish(&mut self) -> Result<(), FileError> {
        match self.reader.read(&mut [0])? {
            0 => Ok(()),
            _ => Err(wrong("more data follows the array; save one array to a file")),
        }
    }

    pub fn next_number(&mut self) -> Result<Option<Number>, FileError> {
        if self.index == self.count {
            return self.finish().map(|()| None);
        }
        let (re, im) = (self.real()?, if self.paired { self.real()? } else { (0.0, 0) });
        self.index += 1;
        let number = match re.1.abs().max(im.1.abs()) > 1 << 53 {
            true => format!("({},{})", re.1, im.1).parse(),
            false => Number::from_binary(Complex64::new(re.0, im.0)),
        };
        number.map(Some).map_err(|error| wrong(format!("element {}: λ is {error}", self.index - 1)))
    }
}
