//! The start for periodic coefficients at order 2, in closed form, which lanes can share.
//!
//! The solution is an eigenvector of the period's transfer matrix: the one that grows towards the base, or in a band the one
//! whose flux leaves. It is carried through the period once more. With the multiplier μ, the errors of that passage recur
//! in every period beyond, and add up to 1/|1 − μ⁻²| times one.

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, MAX_LANES, Packed, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Frame, Mesh, Route, Stall};

/// The product of the transfer matrices is scaled down after this many steps, well before it could overflow.
const STEPS_PER_SCALING: usize = 16;

/// The eigenvector of a matrix, given by rows, that the end admits, and μ⁻² for it.
fn admitted<T: Real>([a, b, c, d]: [Cx<T>; 4]) -> ([Cx<T>; 2], Cx<f64>) {
    let (trace, difference) = (a + d, d - a);
    let root = (difference * difference + (b * c).mul_count(4)).sqrt();
    let vector = |root: Cx<T>| {
        let (first, second) = (root + difference, root - difference);
        let forms = [[b + b, first], [second, c + c]].map(|z| (z, z[0].norm_sqr() + z[1].norm_sqr()));
        let ([u, v], square) = forms[usize::from(forms[1].1 > forms[0].1)];
        ([u, v], (u.conj() * v).im / square)
    };
    let (plus, minus) = (vector(root), vector(-root));
    // Growth and flux never disagree, and one of them is clear of the rounding.
    let growth = (trace.conj() * root).re / (trace.norm_sqr() + root.norm_sqr());
    let (vector, root) =
        if growth + plus.1 - minus.1 < T::zero() { (minus.0, -root) } else { (plus.0, root) };
    (vector, (trace - root).to_double() / (trace + root).to_double())
}

/// Carries a frame through a period with no error but that of the steps. Returns by how much the passage has amplified that in
/// each lane, as it does where the period begins in a barrier and the solutions are far larger in a well.
pub(crate) fn pass<T: Real, A: Amplitude<Part: Packed<Element = T>>>(
    mesh: &Mesh<T>,
    lambda: A,
    (mut route, left): (Route, Position),
    frame: &mut Frame<A>,
) -> Result<[T; MAX_LANES], Stall> {
    let (balance, mut sum) = (route.balance.clone(), 0.0);
    frame.error.fill(A::zero());
    route.follow(mesh, left, &mut |leg| {
        frame.advance(leg, lambda);
        sum += leg.perturbation + leg.least_rounding;
    })?;
    frame.normalize(&balance);
    let (angle, sum) = (frame.angle(), T::from_f64(sum * frame.nu() as f64));
    Ok(std::array::from_fn(|lane| (angle.lane(lane % A::Part::WIDTH) / sum).larger(T::one())))
}

/// Sets the frame to the solution at the left end of a period, at whose right end the route begins. `defect` is how far the
/// operator is from periodic, in units of the working precision. Returns μ⁻² and the amplification in the first lane.
#[inline(never)]
pub(crate) fn start<T: Real, A: Amplitude<Part: Packed<Element = T>>>(
    mesh: &Mesh<T>,
    (lambda, defect): (A, &dyn Fn(usize) -> T),
    (route, left): (Route, Position),
    frame: &mut Frame<A>,
) -> Result<(Cx<f64>, f64), Stall> {
    let (balance, bits) = (route.balance.clone(), mesh.sampler().bits() as i32);
    let (mut product, mut steps) = ([A::one(), A::zero(), A::zero(), A::one()], 0);
    route.clone().follow(mesh, left, &mut |leg| {
        steps += 1;
        A::Part::vectorized(
            #[inline(always)]
            || {
                let (mut transfer, [a, b, c, d]) = ([A::zero(); 4], product);
                leg.cell.transfer(2, lambda, leg.distance, &mut transfer);
                let [p, q, r, s] = transfer;
                product = [s * a - q * c, s * b - q * d, p * c - r * a, p * d - r * b];
                if steps % STEPS_PER_SCALING == 0 {
                    let [a, b, c, d] = product;
                    let factor = (a.square() + d.square() + (b * c).square().root()).root().recip();
                    product = [a.times(factor), b.times(factor), c.times(factor), d.times(factor)];
                }
            },
        );
    })?;
    // A power of two, so that it changes nothing.
    let unit = T::from_f64(f64::from_bits(balance.of_u[0].to_bits() & 0x7ff << 52));
    let inverse = unit.recip();
    let mut lanes = [([Cx::zero(); 2], Cx::zero()); MAX_LANES];
    for lane in 0..A::Part::WIDTH {
        let [a, b, c, d] = product.map(|entry| entry.value_in(lane));
        let ([u, v], ratio) = admitted([a, b.scale(unit), c.scale(inverse), d]);
        lanes[lane] = ([u, v.scale(unit)], ratio);
    }
    for j in 0..2 {
        let part = |pick: fn(Cx<T>) -> T| A::Part::from_lanes(|lane| pick(lanes[lane].0[j]));
        frame.basis[j] = A::from_complex(Cx::new(part(|z| z.re), part(|z| z.im)));
    }
    frame.normalize(&balance);
    let before = [frame.basis[0], frame.basis[1]];
    let amplification = pass(mesh, lambda, (route, left), frame)?;
    let angle = frame.angle();
    frame.error[0] = A::from_part(A::Part::from_lanes(|lane| {
        let [u, v, old_u, old_v] =
            [frame.basis[0], frame.basis[1], before[0], before[1]].map(|z| z.value_in(lane));
        let moved = (u * old_v - v * old_u).norm_sqr().sqrt().scale_by_two(bits);
        let gap = T::from_f64((Cx::one() - lanes[lane].1).norm_sqr().sqrt());
        let error = (angle.lane(lane) + moved + amplification[lane] * defect(lane).mul_count(4)) / gap;
        // Beside the edge of a band the change is no longer linear.
        let bend = error.scale_by_two(3 - bits) / gap;
        error + error * if bend < T::one() { bend } else { T::one() }
    }));
    Ok((lanes[0].1, amplification[0].to_f64()))
}
