#pragma once

#include <leeward/element/element.h>

namespace leeward
{
  /// A hanging face as a cell without volume: it collects what leaves the cells on both sides, and
  /// feeds the nodes that take something in. Its arrays have the nodes of the coarse face, and then
  /// those of each fine one, all in the axes of the coarse face.
  class Junction
  {
  public:
    explicit Junction(const Element &element);

    /// The nodes of one side, and of all.
    const int per_side;
    const int size;

    /// Each side receives the other's polynomial, plus the one constant with which as much enters
    /// as leaves. The rates are not negative. Returns what leaves.
    double
    cross(const double *leaving, const double *entering, const double *own, double *received) const;

    /// The same map from `own` to `received`, by rows.
    std::vector<double>
    matrix(const double *leaving, const double *entering) const;

  private:
    /// By columns.
    std::vector<double> to_fine;
    std::vector<double> to_coarse;
  };
} // namespace leeward
