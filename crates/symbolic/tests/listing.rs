//! The printed forms, against section 6 of the paper and against work by hand at order 2.

use titchmarsh_symbolic::{Listing, Matrices, OutOfRange, PowerTail};

fn listing(terms: usize, order: usize) -> Listing {
    Listing::whole(terms, order, PowerTail::new(1.0, 10.0).unwrap()).unwrap()
}

fn assert_has_lines(text: &str, lines: &[&str]) {
    for line in lines {
        assert!(text.lines().any(|found| found == *line), "{line} is not in\n{text}");
    }
}

#[test]
fn the_words_and_v1_read_as_in_the_paper() {
    let lines = [
        "S_2 = -r P_1' + V_1 P_1",
        "S_3 = -r P_2' + T_1 - P_1 S_2",
        "V_1[1,1] = 0",
        "V_1[1,2] = -(1 + i)/2*p",
        "V_1[1,3] = -1/2*p",
        "V_1[2,1] = -(1 - i)/2*p",
        "V_1[4,1] = -(1 + i)/2*p",
    ];
    assert_has_lines(&listing(4, 4).text(), &lines);
}

/// V_1 = −(p/2) (0 1; 1 0), so P_1 = (p/4) (0 1; −1 0) and V_1 P_1 = (p²/8) dg(1, −1).
#[test]
fn order_two_is_as_worked_by_hand() {
    let listing = listing(3, 2);
    let lines = ["P_1[1,2] = 1/4*p", "S_2[1,1] = 1/8*p^2", "S_2[1,2] = -1/4*r*p1", "S_2[2,2] = -1/8*p^2"];
    assert_has_lines(&listing.text(), &lines);
    assert_has_lines(&listing.latex(), &[r"(S_{2})_{1,2} &= -\frac{1}{4} r p' \\"]);
    let row = r#"[[{"numerator":["1"],"denominator":"8","r":0,"p":[2]}],[{"numerator":["-1"],"denominator":"4","r":1,"p":[0,1]}]]"#;
    assert!(listing.json().contains(&format!(r#"{{"name":"S","m":2,"entries":[{row}"#)));
}

#[test]
fn what_is_too_large_is_refused_with_the_limit() {
    let most = |refusal| if let Some(OutOfRange::TooManyTerms { most, .. }) = refusal { most } else { 0 };
    assert_eq!(most(Listing::words(usize::MAX).err()), 24);
    assert_eq!(most(Matrices::new(4, 17).err()), 16);
    assert_eq!(most(Listing::whole(15, 4, PowerTail::new(1.0, 10.0).unwrap()).err()), 14);
    assert_eq!(Matrices::new(usize::MAX, 3).err(), Some(OutOfRange::Order(usize::MAX)));
    assert_eq!(Matrices::new(4, 1).err(), Some(OutOfRange::TooFewTerms(1)));
}
