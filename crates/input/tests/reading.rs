//! Numbers, sweeps and files, as people write them and as a fuzzer does.

use std::io::Cursor;

use num_complex::Complex64;
use titchmarsh_input::{LambdaFile, Number, NumberError, Spacing};

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<(f64, f64)>, String> {
    let file = LambdaFile::new(Cursor::new(bytes.as_ref().to_vec())).map_err(|error| error.to_string())?;
    file.map(|number| number.map(|n| (n.value().re, n.value().im)).map_err(|error| error.to_string()))
        .collect()
}

const CLEAN: [(f64, f64); 2] = [(1.5, 2.0), (-0.25, -0.001)];

#[test]
fn numbers_keep_their_digits_in_every_notation() {
    for (text, re, im) in [
        ("i", "0", "1"),
        ("-i", "0", "-1"),
        ("2", "2", "0"),
        ("0.5+i", "0.5", "1"),
        ("-1e4+0i", "-1e4", "0"),
        ("-0.0-0.0j", "0", "0"),
        ("(1+2j)", "1", "2"),
        ("(1.000e+00+-2.500e-01j)", "1", "-2.5e-1"),
        ("1.0 + 2.0im", "1", "2"),
        ("1+2 I", "1", "2"),
        ("1. - 2.*^-3*I", "1", "-2e-3"),
        ("1.25`20.*^3", "1.25e3", "0"),
        ("Complex[1, 2]", "1", "2"),
        ("1.0D-03", "1e-3", "0"),
        ("( 1.0D+00, -.5D0 )", "1", "-0.5"),
        ("−1\u{a0}+ i*3", "-1", "3"),
        ("2i+1", "1", "2"),
        ("0.1234567890123456789012345i", "0", "0.1234567890123456789012345"),
    ] {
        let number: Number = text.parse().unwrap();
        assert_eq!(number.decimals(), [re, im], "{text}");
        assert_eq!(number.value(), Complex64::new(re.parse().unwrap(), im.parse().unwrap()));
    }
}

#[test]
fn wrong_numbers_are_refused() {
    for text in ["", "1 2", "1+2", "i+i", "1e", "1,5", "--1", "1*", "(1", "1.2.3", "0x10", "1+", "(i,1)", "."]
    {
        assert_eq!(text.parse::<Number>(), Err(NumberError::Syntax), "{text}");
    }
    for text in ["nan", "-Inf", "1+nanj", "1.0 + Inf*im"] {
        assert_eq!(text.parse::<Number>(), Err(NumberError::NotFinite), "{text}");
    }
    for text in ["1e999", "1e-999i", "1e99999999999999999999"] {
        assert_eq!(text.parse::<Number>(), Err(NumberError::Range), "{text}");
    }
}

#[test]
fn a_binary_number_has_all_its_digits() {
    let number = Number::from_binary(Complex64::new(0.1, -3.0)).unwrap();
    assert_eq!(number.decimals(), ["1.000000000000000055511151231257827021181583404541015625e-1", "-3"]);
}

#[test]
fn sweeps_hit_round_numbers_and_both_ends() {
    let spacing =
        |from: &str, to: &str, count| Spacing::new(&from.parse().unwrap(), &to.parse().unwrap(), 0, count);
    assert_eq!(spacing("0", "1", 11).at(3), 0.3);
    assert_eq!([0, 6].map(|k| spacing("0.1", "0.7", 7).at(k)), [0.1, 0.7]);
    assert_eq!(spacing("0.001", "0.001", 7).at(3), 0.001);
    assert_eq!([1, 2, 3].map(|k| spacing("-0.1", "0.1", 5).decimal_at(k, 30)), ["-0.05", "0", "0.05"]);
    assert_eq!(spacing("0", "1e3", 3).decimal_at(1, 30), "500");
    assert!(spacing("1", "2", 4).decimal_at(1, 30).starts_with(&format!("1.{}", "3".repeat(30))));
}

#[test]
fn every_layout_gives_the_clean_values() {
    for text in [
        "1.5+2i\n-0.25-0.001i",
        " (1.5e+00+2.0e+00j)\r\n (-2.5e-01-1.0e-03j)\r\n",
        "1.5 + 2.0im\r-0.25 - 0.001im\r",
        "1.5 + 2 I\n-0.25 - 1.*^-3 I\n",
        " (1.5D0,2.0D0)\n (-0.25, -1.0D-03)\n",
        "1.5,2\n-0.25,-0.001\n",
        "1.5, 2,\n-0.25, -0.001,\n",
        "1.5\t2\n-0.25\t-0.001\n",
        "  1.5   2\n -0.25  -1.0D-03\n",
        "1,5;2\n-0,25;-0,001\n",
        "1,5\t2\n-0,25\t-0,001\n",
        "1,5 2,0\n-0,25 -0,001\n",
        "\"1,5\",\"2\"\n\"-0,25\",\"-0,001\"\n",
        "sep=;\nRe;Im\n1,5;2\n;\n-0,25;-0,001\n",
        "IM,RE\n2,1.5\n-0.001,-0.25\n",
        "Im λ  Re λ\n2 1.5\n-0.001 -0.25\n",
        "Imaginary part,Real part\n2,1.5\n-0.001,-0.25\n",
        "ImLambda\tReLambda\n2\t1.5\n-0.001\t-0.25\n",
        "# im re\n2 1.5\n-0.001 -0.25\n",
        "# columns: Im(lambda), Re(lambda)\n2 1.5\n-0.001 -0.25\n",
        "# lambda values\n1.5 2\n-0.25 -0.001\n",
        "# lambda\n1.5 2\n-0.25 -0.001\n",
        ",re,im\n0,1.5,2\n1,-0.25,-0.001\n",
        "\tre\tim\n0\t1.5\t2\n1\t-0.25\t-0.001\n",
        ",0\n0,(1.5+2j)\n1,(-0.25-0.001j)\n",
        ",0,1\n0,1.5,2\n1,-0.25,-0.001\n",
        "Unnamed: 0,z\n0,(1.5+2j)\n1,(-0.25-0.001j)\n",
        "2026 run, second try\n\nre,im\n1.5,2 # first\n\n% more\nre,im\n-0.25,-0.001\n",
        "Lambda values\n1.5,2\n-0.25,-0.001\n",
        "Points near the axis\n1.5,2\n-0.25,-0.001\n",
        "Values of lambda\nlambda\n1.5+2i\n-0.25-0.001i\n",
        "Lambda\n1,5+2i\n-0,25-0,001i\n",
        "label,lambda\nfirst,1.5+2i\n\"b, c\",-0.25-0.001i\n",
        "\u{feff}V1,V2\n1.5,2\n-0.25,-0.001\n",
        "lambda_re,lambda_im,m11_re,m11_im,x,failure\n1.5,2,,,,\"a, b\"\n-0.25,-0.001,1,2,3,\n",
        "lambda_re,lambda_im,certified,failure\n1.5,2,false,\n-0.25,-0.001,,a pole\n",
        "```csv\nre,im\n1.5,2\n-0.25,-0.001\n```\n",
        "{\"lambda\":[1.5,2],\"m\":[[[0,1]]]}\n{\"failure\":\"#\",\"lambda\":[\"-0.25\",\"-0.001\"]}\n",
    ] {
        assert_eq!(read(text), Ok(CLEAN.to_vec()), "{text}");
    }
}

#[test]
fn every_encoding_gives_the_clean_values() {
    for text in ["\u{feff}λ\r\n1.5+2i\r\n−0.25−0.001i\r\n", "1.5,2\n-0.25,-0.001"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(text.encode_utf16().flat_map(order).collect::<Vec<_>>()), Ok(CLEAN.to_vec()));
        }
    }
    assert_eq!(read(b"Me\xdfreihe\nre;im\n1,5;2\n-0,25;-0,001\n"), Ok(CLEAN.to_vec()));
}

#[test]
fn doubtful_rows_are_refused_with_their_line() {
    for (text, words) in [
        ("1\n2\nthree\n", "line 3: `three`"),
        ("1.O\n2\n", "line 1: `1.O`"),
        ("nan\n2\n", "line 1: `nan` is not a finite"),
        ("lambda\noops\n2\n", "line 2: `oops`"),
        ("re,im\n1.x,2\n3,4\n", "line 2: `1.x`"),
        ("lambda\nabout 0.5\n2\n", "line 2: `about 0.5`"),
        ("re,im\n(0.25),2\n", "line 2: `(0.25)` may be"),
        ("label,re,im\n#1,1.x,2\nb,3,4\n", "line 2: `1.x`"),
        ("x,2\n3,4\n", "line 1: `x`"),
        ("1\n#N/A\n", "line 2: `#N/A`"),
        ("1,2\n3\n", "line 2"),
        ("1,2\n,3\n", "line 2: a cell"),
        ("1 2 3\n", "3 columns"),
        ("re,im\n1,5,2,5\n", "line 2"),
        ("0,5\n0,05\n", "line 2: `0,05` is either"),
        ("1,5;2\n1.250;3\n", "line 2: `1.250` mixes"),
        ("lambda\n\"1,250\"\n", "thousands"),
        ("abs,arg\n1,2\n", "line 1: in the header"),
        ("im\n1\n", "real part"),
        ("re,re,im\n1,2,3\n", "more than one"),
        ("0,1+2i\n", "complex number"),
        ("{\"x\":1}\n", "no field"),
        ("", "no value"),
        ("re,im\n", "no value"),
        ("PK\x03\x04", "zip"),
    ] {
        let message = read(text).expect_err(text);
        assert!(message.contains(words), "{text}: {message}");
    }
}

#[test]
fn a_skipped_line_is_mentioned() {
    let mut file = LambdaFile::new(Cursor::new("pi\n2\n")).unwrap();
    assert_eq!(file.by_ref().count(), 1);
    assert_eq!(file.notes(), ["line 1, `pi`, was read as a heading"]);
}

fn npy(kind: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    let start = b"\x93NUMPY\x01\x00".iter().copied().chain((header.len() as u16).to_le_bytes());
    start.chain(header.bytes()).chain(data).collect()
}

#[test]
fn arrays_are_read_in_either_order() {
    let little = |values: [f64; 4]| values.into_iter().flat_map(f64::to_le_bytes);
    let rows = [1.5, 2.0, -0.25, -0.001];
    for file in [
        npy("<c16", "False", "2,", little(rows)),
        npy(">c16", "False", "2, 1", rows.into_iter().flat_map(f64::to_be_bytes)),
        npy("<f8", "False", "2, 2", little(rows)),
        npy("<f8", "True", "2, 2", little([1.5, -0.25, 2.0, -0.001])),
    ] {
        assert_eq!(read(file), Ok(CLEAN.to_vec()));
    }
    assert_eq!(read(npy("<i2", "False", "", (-3i16).to_le_bytes())), Ok(vec![(-3.0, 0.0)]));
    assert!(read(npy("<c16", "False", "3,", little(rows))).unwrap_err().contains("ends before"));
    assert!(read(npy("<c16", "False", "1,", little(rows))).unwrap_err().contains("more data"));
    assert!(read(npy("<f8", "False", "2, 3", little(rows))).unwrap_err().contains("shape"));
    assert!(read(npy("|O", "False", "1,", [])).unwrap_err().contains("type"));
}

#[test]
fn fuzzed_numbers_read_back_from_their_own_digits() {
    let pieces =
        ["0", "1", "37", ".", "e", "D", "-", "+", "i", "im", " ", "(", ")", ",", "*", "*^", "`", "−", "λ"];
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..200_000 {
        let text: String = (0..random.usize(1..9)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        if let Ok(number) = text.parse::<Number>() {
            let [re, im] = number.decimals();
            assert_eq!(format!("({re},{im})").parse(), Ok(number.clone()), "{text}");
            let middle = Spacing::new(&number, &"1".parse().unwrap(), 0, 3).decimal_at(1, 20);
            let (middle, expected): (f64, f64) = (middle.parse().unwrap(), number.value().re / 2.0 + 0.5);
            assert!((middle - expected).abs() <= 1e-15 * expected.abs().max(1.0), "{text}");
            accepted += 1;
        }
    }
    assert!(accepted > 5_000);
}

#[test]
fn a_damaged_file_never_loses_its_sound_rows() {
    let samples =
        [b"re,im\n1.5,2\n3,4.5\n".to_vec(), b"t\n1 2\n3 4\n".to_vec(), b"(1+2j)\n(3+4j)\n".to_vec()];
    let alphabet = b"01.,;\t \n\r\"(){}ie-+x\xff\xce";
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..30_000 {
        let mut bytes = samples[random.usize(..samples.len())].clone();
        let at = random.usize(..bytes.len());
        if !bytes[at].is_ascii_whitespace() {
            bytes[at] = alphabet[random.usize(..alphabet.len())];
        }
        let Ok(mut file) = LambdaFile::new(Cursor::new(bytes.clone())) else { continue };
        if let Ok(values) = file.by_ref().collect::<Result<Vec<_>, _>>() {
            assert!(values.len() + file.notes().len() >= 2, "{}", bytes.escape_ascii());
        }
    }
    let array = npy("<f8", "True", "2, 2", [1; 32]);
    for _ in 0..30_000 {
        let mut bytes = array.clone();
        bytes[random.usize(6..array.len())] = random.u8(..);
        assert!(read(bytes).iter().flatten().all(|(re, im)| re.is_finite() && im.is_finite()));
    }
}

#[test]
fn a_label_may_hold_any_mark() {
    for label in ["run 1; coarse", "run #1", "#1", "%1", "!", "a|b", "a\tb", "z", "#1 # 2"] {
        for text in [
            format!("label,re,im\n{label},1.5,2\nb,-0.25,-0.001\n"),
            format!("label,re,im\na,1.5,2\n# a remark\n{label},-0.25,-0.001 # last\n"),
            format!("re,label,im\n1.5,{label},2\n-0.25,{label},-0.001\n"),
            format!("label,lambda\n{label},1.5+2i\n{label},-0.25-0.001i\n"),
        ] {
            assert_eq!(read(&text), Ok(CLEAN.to_vec()), "{text}");
        }
    }
    let mut file = LambdaFile::new(Cursor::new("label,re,im\n#1,1,2\n# old,3,4\n")).unwrap();
    assert_eq!((file.by_ref().count(), file.notes().len()), (1, 2));
}

#[test]
fn a_grid_in_fortran_order_is_read_by_rows_and_an_integer_keeps_its_digits() {
    let stored = [0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11].map(f64::from);
    let bytes = stored.into_iter().flat_map(|k| [k, -k]).flat_map(f64::to_le_bytes);
    let expected = (0..12).map(f64::from).map(|k| (k, -k)).collect();
    assert_eq!(read(npy("<c16", "True", "2, 3, 2", bytes)), Ok(expected));
    let file = npy("<i8", "False", "1,", (-9007199254740993i64).to_le_bytes());
    let number = LambdaFile::new(Cursor::new(file)).unwrap().next().unwrap().unwrap();
    assert!(number.decimals() == ["-9007199254740993", "0"] && !number.is_double());
}
