#include "solve/anderson.h"

#include <numeric>
#include <tuple>

namespace leeward
{
  namespace
  {
    /// Anderson acceleration starts afresh when a secant has less than this part that is new, or
    /// when the residual is `mispredicted` times its prediction, as the limited cells have changed.
    constexpr double dependent_secant = 1e-10;
    constexpr double mispredicted     = 3;

    /// After so many turns without progress, each further one halves the step.
    constexpr int free_turns = 4;

    /// Long vectors are worked on in pieces that stay in the cache while the secants pass.
    constexpr std::size_t piece = 1024;

    void
    subtract_combination(const std::vector<double>              &factors,
                         const std::vector<std::vector<double>> &terms,
                         std::vector<double>                    &sum)
    {
      for (std::size_t first = 0; first < sum.size(); first += piece)
        for (std::size_t k = 0, end = std::min(first + piece, sum.size()); k < factors.size(); ++k)
          std::transform(
            sum.data() + first, sum.data() + end, terms[k].data() + first, sum.data() + first,
            [factor = factors[k]](const double a, const double b) { return a - factor * b; });
    }

    void
    scale(const double factor, std::vector<double> &vector)
    {
      for (double &value : vector)
        value *= factor;
    }

    std::vector<double>
    difference(std::vector<double> a, const std::vector<double> &b)
    {
      std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::minus<>());
      return a;
    }
  } // namespace

  double
  Anderson::norm(const Vector &vector) const
  {
    const double squares = std::transform_reduce(vector.begin(), vector.end(), vector.begin(), 0.);
    return std::sqrt(communicator.sum(squares));
  }

  Anderson::Vector
  Anderson::project(Vector &residual) const
  {
    Vector parts(residual_steps.size());
    for (std::size_t first = 0; first < residual.size(); first += piece)
      for (std::size_t k = 0, end = std::min(first + piece, residual.size()); k < parts.size(); ++k)
        parts[k] += std::transform_reduce(residual.data() + first, residual.data() + end,
                                          residual_steps[k].data() + first, 0.);
    communicator.reduce(parts, MPI_SUM);
    subtract_combination(parts, residual_steps, residual);
    return parts;
  }

  void
  Anderson::add_secant(Vector residual_step, Vector image_step)
  {
    const double length = norm(residual_step);

    // One pass of classical Gram-Schmidt is not orthogonal enough.
    for (int pass = 0; pass < 2; ++pass)
      subtract_combination(project(residual_step), image_steps, image_step);
    const double new_part = norm(residual_step);
    if (!(new_part > dependent_secant * length))
      {
        residual_steps.clear();
        image_steps.clear();
        return;
      }
    scale(1 / new_part, residual_step);
    scale(1 / new_part, image_step);
    residual_steps.push_back(std::move(residual_step));
    image_steps.push_back(std::move(image_step));
  }

  void
  Anderson::shorten(const Vector &x, Vector &iterate)
  {
    const double length = norm(difference(iterate, x));
    last_length         = std::min(length, trusted_length);
    for (std::size_t i = 0; i < x.size() && last_length < length; ++i)
      iterate[i] = x[i] + last_length / length * (iterate[i] - x[i]);
  }

  std::vector<double>
  Anderson::next(Vector x, Vector image)
  {
    scale(1 / unit, x);
    scale(1 / unit, image);
    Vector residual = difference(image, x);
    if (residual_steps.size() == depth)
      {
        residual_steps.erase(residual_steps.begin());
        image_steps.erase(image_steps.begin());
      }
    if (!is_affine && has_previous)
      {
        const double now = norm(residual);
        if (now > mispredicted * predicted_norm)
          {
            residual_steps.clear();
            image_steps.clear();
          }
        const bool has_turned =
          communicator.sum(std::transform_reduce(residual.begin(), residual.end(),
                                                 previous_residual.begin(), 0.)) < 0;
        if (now < least_norm / 2)
          std::tie(least_norm, n_turns, trusted_length) = std::tuple(now, 0, infinity);
        else if (has_turned && ++n_turns > free_turns)
          trusted_length = last_length / 2;
      }
    if (has_previous)
      add_secant(difference(residual, previous_residual), difference(image, previous_image));
    has_previous      = true;
    previous_residual = residual;
    previous_image    = image;

    Vector iterate = std::move(image);
    subtract_combination(project(residual), image_steps, iterate);
    predicted_norm = norm(residual);
    if (n_turns >= free_turns)
      shorten(x, iterate);
    scale(unit, iterate);
    return iterate;
  }
} // namespace leeward
