// fib(40) and n-queens 13 with no cutoff, on two threads. It speaks the protocol of bench/harness/serve.ts.
#include <chrono>
#include <iostream>
#include <string>
#include <oneapi/tbb.h>

template <typename First, typename Second> long sumOfBoth(First first, Second second) {
  long a, b;
  tbb::parallel_invoke([&] { a = first(); }, [&] { b = second(); });
  return a + b;
}

long fib(int n) {
  return n < 2 ? n : sumOfBoth([=] { return fib(n - 1); }, [=] { return fib(n - 2); });
}

long place(int empty, int left, int right, int untried) {
  const int queen = untried & -untried;
  if (queen != untried) {
    return sumOfBoth([=] { return place(empty, left, right, queen); },
                     [=] { return place(empty, left, right, untried ^ queen); });
  }
  if (queen == empty) return 1;
  const int nextLeft = (left | queen) << 1, nextRight = (right | queen) >> 1;
  const int safe = (empty ^ queen) & ~(nextLeft | nextRight);
  return safe == 0 ? 0 : place(empty ^ queen, nextLeft, nextRight, safe);
}

int main(int, char **argv) {
  const tbb::global_control threads(tbb::global_control::max_allowed_parallelism, 2);
  const int columns = (1 << 13) - 1;
  for (std::string line; std::getline(std::cin, line) && line != "quit";) {
    const auto start = std::chrono::steady_clock::now();
    const long answer = std::string(argv[1]) == "fib" ? fib(40) : place(columns, 0, 0, columns);
    const std::chrono::duration<double, std::milli> elapsed = std::chrono::steady_clock::now() - start;
    std::cout << elapsed.count() << ' ' << answer << std::endl;
  }
}
