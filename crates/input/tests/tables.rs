//! Tables as people save them.

use std::io::Cursor;

use titchmarsh::{Problem, Table};
use titchmarsh_input::{LambdaFile, TableSource};

fn read(bytes: impl Into<Vec<u8>>, columns: &str) -> Result<Table, String> {
    let columns = columns.split_once(',').map(|(x, y)| [x.into(), y.into()]);
    TableSource::read(Cursor::new(bytes.into()), &columns, "f").map_err(|error| error.to_string())
}

fn npy(shape: &str, values: &[f64]) -> Vec<u8> {
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}\n");
    let start = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    start.into_iter().chain(values.iter().flat_map(|value| value.to_le_bytes())).collect()
}

#[test]
fn every_layout_gives_the_same_points() {
    let texts = [
        ("0.5 -12\n1 0.25\n2.5 300", ""),
        ("\u{feff}Scan 7,\r\n,\r\nR (Å),V (eV)\r\n0.5,-12\r\n1,0.25\r\n2.5,300\r\n,\r\n", ""),
        ("r;V\n0,5;-12\n1;0,25\n2,5;300\n", "R,v"),
        ("0,5 -12\n1 0,25\n2,5 300\n", ""),
        ("\"0,5\",\"-12\"\n\"1\",\"0,25\"\n\"2,5\",\"300\"\n", ""),
        ("! inwards\n 2.5D+00 3.0D+02\n 1.D0\t.25\n\n 5.0D-01 -12.  # the wall\n", ""),
        ("# units\nPAIR\nN 3 R 0.5 2.5\n\n1 0.5 -12 0\n2 1 0.25 0\n3 2.5 300 0\n", "2,3"),
        (",r,kind,energy\n0,0.5,a,-12\n1,1,b c,0.25\n2,2.5,,300\n", "r,energy"),
        (",r,V\n0,0.5,-12\n1,1,0.25\n2,2.5,300\n", ""),
        (",0,1\n0,0.5,-12\n1,1,0.25\n2,2.5,300\n", ""),
        ("Run 2\n# V (eV) r (nm)\n-12 0.5\n0.25 1\n300 2.5\n", "r,V"),
        ("#R composite theory error\n0.5 -12 0.1 \n1 0.25 0.1\n2.5 300 0.2\n", ""),
        ("grid\n points 501\n range 0.4 8.0\nend\nvalues\n 0.5 -12\n 1 0.25\n 2.5 300\nend\n", ""),
        ("3\n0.5 -12\n1 0.25\n2.5 300\n", ""),
        ("{{0.5, -12},\n {1, 0.25},\n {2.5, 3*^2}}", ""),
    ];
    let arrays = [
        npy("(3, 2)", &[0.5, -12.0, 1.0, 0.25, 2.5, 300.0]),
        npy("(2, 3)", &[2.5, 1.0, 0.5, 300.0, 0.25, -12.0]),
    ];
    let texts = texts.into_iter().map(|(text, columns)| (text.into(), columns));
    for (bytes, columns) in texts.chain(arrays.map(|array| (array, ""))) {
        let table =
            read(bytes.clone(), columns).unwrap_or_else(|error| panic!("{}: {error}", bytes.escape_ascii()));
        let points = [table.spline(1).knots().values(), table.spline(1).numbers().values()];
        assert_eq!(points, [[0.5, 1.0, 2.5], [-12.0, 0.25, 300.0]], "{}", bytes.escape_ascii());
    }
    let long = read("2 0.1000000000000000000001\n1.5 0\n", "").unwrap();
    assert_eq!(long.spline(1).numbers().text(1), "0.1000000000000000000001");
}

#[test]
fn a_doubtful_row_has_its_line_and_a_remedy() {
    for (text, columns, words) in [
        ("1 1\n2 1\nstate B\n3 1\n", "", "line 4: more rows follow `state B` on line 3"),
        ("1 1\n2 1\n\n1 2\n2 2\n", "", "line 4: x = 1 turns back"),
        ("1 1\n2 1\n2.0 3\n", "", "line 3: x = 2.0 is repeated from line 2"),
        ("1,1\n2,\n3,1\n", "", "line 2: in `2,`, column 2 is empty"),
        ("1 NaN\n2 1\n3 1\n", "", "line 1: in `1 NaN`, column 2 has `NaN`"),
        ("1 1\n2 1\n3 #N/A\n", "", "line 3"),
        ("1 1\n2 1\n3.O 1\n", "", "line 3: in `3.O 1`, column 1"),
        ("r,V\nca. 1,5\n2,1\n3,1\n", "", "line 3: on the line above, `ca. 1,5` has no number for x"),
        ("1 1\n2 1\n３ 1\n", "", "line 3: `３ 1` has no number for x"),
        ("1 1\n2 1\n3\n", "", "line 3"),
        ("1\n2 1\n3 1\n", "", "line 1: 1 is neither"),
        ("1 1 1\n2 1\n3 1 1\n", "", "line 2: `2 1` has 2 columns"),
        ("1 9 2 9\n3 9 4 9\n5 9 6 9\n", "", "several pairs"),
        ("1 9 2 9\n3 9 4 9\n5 9\n", "", "several pairs"),
        ("1 9 4 9\n2 9 5 9\n3 9 6 9\n", "", "several pairs"),
        ("1.5;2\n2,5;3\n", "", "line 2: `2,5` mixes"),
        ("1 2\n", "", "line 1: this is the only row"),
        ("1\n2\n3\n", "", "no row has numbers"),
        ("r V\n1 2\n2 3\n", "r,E", "no header names both r and E"),
        ("# r total energy\n1 2\n2 3\n", "r,total", "has 3 names"),
        ("a,1,2\nb,2,3\nTotal,3,5\n", "2,3", "line 3: the row labelled `Total`"),
    ] {
        let message = read(text, columns).expect_err(text);
        assert!(message.contains(words), "{text}\n{message}");
    }
    assert!(read(npy("(3,)", &[1.0, 2.0, 3.0]), "").unwrap_err().contains("column_stack"));
}

#[test]
fn what_is_passed_over_is_told() {
    let table = read("Run 1\nr V W\n0 1 5\n1 2 5\n2 1 5\n3 0 5\nTotal 4 20\n", "").unwrap();
    let notes =
        Problem::new(2, "V(x)").unwrap().table("V", &table).unwrap().classify().unwrap().notes.join("\n");
    for words in ["of 3 columns, 1 and 2", "line 2, `r V W`, and 1 more before", "line 7, `Total 4 20`"] {
        assert!(notes.contains(words), "{notes}");
    }
}

#[test]
fn a_total_is_no_value_of_lambda() {
    let rows: Vec<_> = LambdaFile::new(&b"name,lambda\na,1\nb,2\nTotal,3\n"[..]).unwrap().collect();
    assert!(
        rows.len() == 3
            && rows[2].as_ref().unwrap_err().to_string().starts_with("line 4: the row labelled `Total`")
    );
}
