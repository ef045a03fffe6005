// fib(40) and n-queens 13 with no cutoff, on two threads. It speaks the protocol of bench/harness/serve.ts.
use std::{env, hint::black_box, io, time::Instant};

fn fib(n: u32) -> u64 {
    if n < 2 {
        return n as u64;
    }
    let (a, b) = rayon::join(|| fib(n - 1), || fib(n - 2));
    a + b
}

fn place(empty: u32, left: u32, right: u32, untried: u32) -> u64 {
    let queen = untried & untried.wrapping_neg();
    if queen != untried {
        let (here, elsewhere) = rayon::join(
            || place(empty, left, right, queen),
            || place(empty, left, right, untried ^ queen),
        );
        return here + elsewhere;
    }
    if queen == empty {
        return 1;
    }
    let (left, right) = ((left | queen) << 1, (right | queen) >> 1);
    match (empty ^ queen) & !(left | right) {
        0 => 0,
        safe => place(empty ^ queen, left, right, safe),
    }
}

fn main() {
    let is_fib = env::args().nth(1).as_deref() == Some("fib");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let columns = (1 << 13) - 1;
    for _ in io::stdin().lines().map(Result::unwrap).take_while(|line| line != "quit") {
        let start = Instant::now();
        let answer = pool.install(|| if is_fib { fib(black_box(40)) } else { place(columns, 0, 0, columns) });
        println!("{} {}", start.elapsed().as_secs_f64() * 1e3, answer);
    }
}
