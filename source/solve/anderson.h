#pragma once

#include <leeward/base/communicator.h>

namespace leeward
{
  /// Anderson acceleration of a fixed-point iteration x <- G(x) on distributed vectors. With the
  /// residual f = G(x) - x, and the differences dF and dG between earlier iterates,
  ///
  ///     next x = G(x) - dG c,   where c minimises |f - dF c|.
  ///
  /// If G is affine, this is GMRES (Walker and Ni, SIAM J. Numer. Anal. 49, 2011). Otherwise it
  /// starts afresh whenever its linear model has gone wrong. If that keeps happening, the iterates
  /// may be leaping to and fro across a steep part of G, so it closes in on that as bisection does.
  class Anderson
  {
  public:
    /// Keeps the latest `depth` secants. `size` is about that of the entries.
    Anderson(const Communicator &communicator,
             std::size_t         depth,
             const bool          is_affine,
             const double        size)
      : communicator(communicator)
      , depth(depth)
      , is_affine(is_affine)
      , unit(std::exp2(std::ilogb(size)))
    {
    }

    /// The next iterate, from any x and image = G(x). Collective.
    std::vector<double>
    next(std::vector<double> x, std::vector<double> image);

  private:
    using Vector = std::vector<double>;

    double
    norm(const Vector &vector) const;

    /// Removes the span of the residual steps, and returns the part of each.
    Vector
    project(Vector &residual) const;
    void
    add_secant(Vector residual_step, Vector image_step);

    /// Shortens the step from x to `iterate` to the trusted length.
    void
    shorten(const Vector &x, Vector &iterate);

    Communicator communicator;
    std::size_t  depth;
    bool         is_affine;

    /// All is kept in this unit, a power of 2, so that squares neither vanish nor overflow.
    double unit;

    /// The differences of G(x) - x, made orthonormal, and the matching differences of G(x).
    std::vector<Vector> residual_steps;
    std::vector<Vector> image_steps;

    bool   has_previous = false;
    Vector previous_residual;
    Vector previous_image;
    double predicted_norm = infinity;

    /// The residual when it last halved, and how often it has turned around since.
    double least_norm = infinity;
    int    n_turns    = 0;

    /// Of the last step, and the most for the next.
    double last_length    = infinity;
    double trusted_length = infinity;
  };
} // namespace leeward
