#include <leeward/base/thresholds.h>
#include <leeward/solver/anderson.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    void
    add_multiple(const double factor, const std::vector<double> &term, std::vector<double> &sum)
    {
      std::transform(sum.begin(), sum.end(), term.begin(), sum.begin(),
                     [factor](const double a, const double b) { return a + factor * b; });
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
      add_multiple(-1, b, a);
      return a;
    }

    double
    local_dot(const std::vector<double> &a, const std::vector<double> &b)
    {
      return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.);
    }
  } // namespace

  double
  Anderson::norm(const Vector &vector) const
  {
    return std::sqrt(communicator.sum(local_dot(vector, vector)));
  }

  void
  Anderson::project(Vector &residual, Vector &image) const
  {
    Vector parts(residual_steps.size());
    for (std::size_t k = 0; k < parts.size(); ++k)
      parts[k] = local_dot(residual_steps[k], residual);
    communicator.reduce(parts, MPI_SUM);
    for (std::size_t k = 0; k < parts.size(); ++k)
      {
        add_multiple(-parts[k], residual_steps[k], residual);
        add_multiple(-parts[k], image_steps[k], image);
      }
  }

  void
  Anderson::add_secant(Vector residual_step, Vector image_step)
  {
    const double length = norm(residual_step);
    project(residual_step, image_step);
    project(residual_step,
            image_step); // one pass of classical Gram-Schmidt is not orthogonal enough
    const double new_part = norm(residual_step);
    if (!(new_part > threshold::dependent_secant * length))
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

  std::vector<double>
  Anderson::next(Vector x, Vector image)
  {
    scale(1 / unit, x);
    scale(1 / unit, image);
    Vector residual = difference(image, x);
    if (residual_steps.size() == depth ||
        (!is_affine && norm(residual) > threshold::mispredicted * predicted_norm))
      {
        residual_steps.clear();
        image_steps.clear();
      }
    if (has_previous)
      add_secant(difference(residual, previous_residual), difference(image, previous_image));
    has_previous      = true;
    previous_residual = residual;
    previous_image    = image;

    Vector iterate = image;
    project(residual, iterate);
    predicted_norm = norm(residual);
    scale(unit, iterate);
    return iterate;
  }
} // namespace leeward
