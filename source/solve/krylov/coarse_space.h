#pragma once

#include "solve/krylov/spatial_terms.h"

namespace leeward
{
  /// For each cell, the set of its axes along which it conducts `ratio` times less than along
  /// another.
  std::vector<unsigned int>
  weak_axes(const SpatialTerms &terms, double ratio);

  /// Whether a cell conducts far less in some direction that is none of its axes, as a thin
  /// triangle does. Only its whole space holds its slow errors, so all its axes count as weak.
  bool
  is_sheared(const SpatialTerms &terms, int cell);

  /// Whether a hanging face binds a cell far more firmly than the cell conducts. All nodes of such
  /// a face take the largest penalty among them, so that happens where K jumps along the face. The
  /// slow errors of such a cell need its whole space too.
  bool
  is_overpenalized(const SpatialTerms &terms, int cell);

  /// The coarse space of the Preconditioner (doc/method.md, "The linear solve"): the functions that
  /// are linear along the strong axes of each cell, and continuous across its faces there. They
  /// hold the errors that a sweep removes slowly.
  ///
  /// Without weak axes these are the continuous bilinear or trilinear functions, with one unknown
  /// for each vertex. Along a weak axis they keep the full degree and the jumps, since any such
  /// pattern is slow if it is smooth along the strong axes. They may jump at hanging faces too.
  ///
  /// On polyhedra they are the constants, with one unknown for each cell, or all modes if `weak` is
  /// 1 in all cells.
  class CoarseSpace
  {
  public:
    /// Collective.
    CoarseSpace(const Mesh &mesh, std::vector<unsigned int> weak_axes);

    /// By cell.
    const std::vector<unsigned int> weak;

    /// The functions on one cell.
    struct Basis
    {
      /// The node at which each function is 1. A function is 0 at all other anchors.
      std::vector<int> anchors;

      /// For each node, the function that is anchored there, or -1.
      std::vector<int> function_at;

      /// The nodal values by function and by node. Both are padded.
      std::vector<double> by_function;
      std::vector<double> by_node;

      int
      size() const
      {
        return static_cast<int>(anchors.size());
      }
    };

    const Basis &
    basis(const int cell) const
    {
      return bases[weak[cell]];
    }

    /// By cell and function, the global number of its unknown.
    std::vector<int> numbers;

    const int *
    unknowns(const int cell) const
    {
      return &numbers[first_function[cell]];
    }

    /// For each cell, the faces across which all functions are continuous.
    std::vector<FaceSet> continuous_faces;

    /// Each rank owns a run of the numbers, in the order of the ranks.
    int n_owned = 0;

    /// On any rank.
    bool has_weak_axes = false;

  private:
    void
    find_continuous_faces();

    void
    number_unknowns();

    const Mesh &mesh;

    /// By set of weak axes.
    std::vector<Basis> bases;

    std::vector<int> first_function;
  };
} // namespace leeward
