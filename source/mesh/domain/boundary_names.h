#pragma once

#include "base/point.h"

#include <map>
#include <optional>
#include <set>
#include <vector>

namespace leeward
{
  /// "x min" for side 0, "x max" for side 1, and so on; "other" for `no_side`.
  std::string
  side_name(int side);

  constexpr int no_side = 6;

  /// The side of a bounding box on which a face with the extent `face` lies, or `no_side`.
  int
  side_of(const Extent &face, const Extent &box, int dim);

  /// A name for some of the boundary.
  struct Boundary
  {
    /// The name or the number may be missing.
    std::string         name;
    std::optional<long> number;

    std::set<int> parts;

    /// Whether all its faces are joined to the other end of a periodic axis.
    bool is_periodic = true;

    /// The name, or else the number.
    std::string
    label() const
    {
      return name.empty() ? std::to_string(*number) : name;
    }
  };

  /// The one place that maps names to the solver's ids. Names may overlap, so the boundary is cut
  /// into parts, in each of which all faces have the same names. Parts count from 0.
  class BoundaryNames
  {
  public:
    /// A name or a number, or both.
    using Label = std::pair<std::optional<long>, std::string>;

    /// Enters a face, and returns its part.
    int
    add_face(const std::vector<Label> &labels, bool is_periodic);

    int
    n_parts() const
    {
      return static_cast<int>(part_of_labels.size());
    }

    /// The boundaries with numbers first, in their order.
    std::vector<Boundary>
    list() const;

    /// The list() with each label once, and without the periodic boundaries.
    std::vector<Boundary>
    open_boundaries() const;

    /// By its name in any letter case, or else by its number.
    std::optional<Boundary>
    find(const std::string &name) const;

    /// "inlet (1), 2, x max".
    std::string
    describe() const;

  private:
    std::map<std::vector<Label>, int> part_of_labels;
    std::map<Label, Boundary>         boundaries;

    /// By normalized name, and by number as text.
    std::map<std::string, std::set<Label>> labels_of_name;
    std::map<std::string, Label>           label_of_number;
  };
} // namespace leeward
