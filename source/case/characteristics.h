#pragma once

#include <string>
#include <vector>

namespace leeward
{
  /// A = right * diag(speeds) * left. In the variables left * u, the Roe flux of u_t + A u_x = s is
  /// the upwind flux of one scalar equation for each speed.
  struct Characteristics
  {
    /// `entries` is A by rows. If it is not diagonalizable over the reals, that is bad input.
    Characteristics(const std::vector<double> &entries, int size, const std::string &origin);

    /// In increasing order.
    std::vector<double> speeds;

    /// By rows. Each column of `right` has length one, and its first nonzero entry is positive.
    std::vector<double> right;
    std::vector<double> left;
  };
} // namespace leeward
