// A case on the boxes of a lattice that it fills.

#include "base/text.h"
#include "mesh/polyhedra/lattice_cuts.h"

#include <numeric>
#include <set>

namespace leeward
{
  namespace
  {
    /// A box that is filled less than this is left out. Its flow would be little but the
    /// projection's.
    constexpr double least_filled = 0.1;

    /// Corners that are copied from a message have six digits.
    constexpr double printed_corner = 1e-5;

    /// A patch may lose this part of the largest flow through any patch.
    constexpr double lost_flow = 1e-4;

    class TrimmedCase
    {
    public:
      TrimmedCase(FlowCase given, const Lattice &lattice, Log &log)
        : whole(std::move(given))
        , lattice(lattice)
        , dim(whole.mesh.dim)
      {
        const LatticeCuts cuts(whole.mesh, lattice);
        keep_boxes(cuts);
        add_faces();
        n_faces = mesh.faces.size();
        for (const auto &[cell, box, axis, area] : cuts.sections)
          if (const int face = face_below(box, axis);
              face != PolyMesh::none && mesh.faces[face].neighbor != PolyMesh::none)
            sections.push_back({face, cell, axis, area});
        name_boundary(cuts);
        share_real_areas(cuts, log);
        if (const std::optional<int> patch =
              find_opened_wall(whole.mesh, cuts, [this](const LatticeCuts::Place &box) {
                return cell_in(box) != PolyMesh::none;
              }))
          log.refuse_new_run(
            whole.origin + ": the wall at the patch " + in_quotes(mesh.patches[*patch].name) +
            " is thinner than the cells of the trimmed box, so the tracer would "
            "pass through it; raise Mesh/Cells, or for a baffle set Mesh/Trim = false");
        find_packages();
      }

      FlowRates
      rates(const int frame) const
      {
        const FlowRates                    given  = whole.rates(frame);
        const std::vector<Eigen::Vector3d> fluxes = fitted_fluxes(whole.mesh, given.of_faces);
        FlowRates                          result = {std::vector<double>(n_faces), {}};
        for (const auto &[face, cell, axis, area] : sections)
          result.of_faces[face] += area * fluxes[cell][axis];
        add_patches(given.of_faces, result.of_faces);

        for (std::size_t i = 0; i < packages.size(); ++i)
          {
            // For each cell and box, what is injected and what is pumped.
            std::vector<std::array<double, 2>> of_cells(whole.mesh.n_cells());
            for (std::size_t k = 0; k < whole.packages[i].cells.size(); ++k)
              of_cells[whole.packages[i].cells[k]][given.of_packages[i][k] > 0 ? 0 : 1] +=
                given.of_packages[i][k];
            std::vector<std::array<double, 2>> of_boxes(n_boxes);
            for (const auto &[box, cell, share] : parts)
              for (const int way : {0, 1})
                of_boxes[box][way] += share * of_cells[cell][way];
            std::vector<double> &own = result.of_packages.emplace_back();
            for (const int box : packages[i].cells)
              own.push_back(of_boxes[box][own.size() % 2]);
          }
        return result;
      }

      /// The mean over what each box holds.
      CellArray
      array(const int frame, const std::string &name) const
      {
        const auto [width, values, weights, faces, on_faces, wall_functions] =
          whole.array(frame, name);
        const std::vector<double> &sizes = weights.empty() ? whole.mesh.volumes : weights;
        std::vector<double>        totals(n_boxes);
        for (const auto &[box, cell, share] : parts)
          totals[box] += share * sizes[cell];
        CellArray means      = {width, std::vector<double>(std::size_t(n_boxes) * width)};
        means.wall_functions = wall_functions;
        for (const auto &[box, cell, share] : parts)
          for (int i = 0; i < width; ++i)
            means.values[std::size_t(box) * width + i] +=
              share * sizes[cell] / totals[box] * values[std::size_t(cell) * width + i];
        return means;
      }

      const FlowCase       whole;
      PolyMesh             mesh;
      std::vector<Package> packages;

    private:
      /// The index of a box and of its lowest point, or -1 beyond the points of the lattice.
      long
      index_of(const LatticeCuts::Place &box) const
      {
        long index = 0;
        for (int axis = dim - 1; axis >= 0; --axis)
          {
            if (box[axis] < 0 || box[axis] > lattice.cells[axis])
              return -1;
            index = index * (lattice.cells[axis] + 1) + box[axis];
          }
        return index;
      }

      LatticeCuts::Place
      place_of(long index) const
      {
        LatticeCuts::Place box = {};
        for (int axis = 0; axis < dim; index /= lattice.cells[axis++] + 1)
          box[axis] = static_cast<int>(index % (lattice.cells[axis] + 1));
        return box;
      }

      static LatticeCuts::Place
      moved(LatticeCuts::Place box, const int axis, const int step)
      {
        box[axis] += step;
        return box;
      }

      bool
      is_inside(const LatticeCuts::Place &box) const
      {
        return index_of(box) >= 0 && index_of({box[0] + 1, box[1] + 1, box[2] + 1}) >= 0;
      }

      int
      cell_in(const LatticeCuts::Place &box) const
      {
        return is_inside(box) ? cells[index_of(box)] : PolyMesh::none;
      }

      int
      face_below(const LatticeCuts::Place &box, const int axis) const
      {
        return index_of(box) >= 0 ? faces[index_of(box) * dim + axis] : PolyMesh::none;
      }

      /// What a box that is left out would hold goes to its fullest neighbour.
      void
      keep_boxes(const LatticeCuts &cuts)
      {
        const std::vector<double> drawn      = whole.mesh.enclosed_volumes();
        const double              box_volume = cuts.widths[0] * cuts.widths[1] * cuts.widths[2];
        std::vector<double>       filled(index_of(lattice.cells) + 1);
        for (const auto &[cell, box, share] : cuts.volumes)
          if (is_inside(box))
            filled[index_of(box)] += share * drawn[cell] / box_volume;
        for (const double part : filled)
          cells.push_back(part >= least_filled ? n_boxes++ : PolyMesh::none);
        if (n_boxes == 0)
          throw bad_input(whole.origin + ": the mesh fills no cell of the box " +
                          describe(lattice.box, dim) + "; check the corners, or raise Mesh/Cells");

        mesh.volumes.resize(n_boxes);
        mesh.regions.resize(n_boxes);
        std::vector<double> largest(n_boxes);
        for (const auto &[cell, box, share] : cuts.volumes)
          {
            if (!is_inside(box))
              continue;
            long fullest = index_of(box);
            for (int near = 0; near < 27 && cell_in(box) == PolyMesh::none; ++near)
              if (const LatticeCuts::Place other = {box[0] + near % 3 - 1,
                                                    box[1] + near / 3 % 3 - 1,
                                                    box[2] + near / 9 - 1};
                  is_inside(other) && filled[index_of(other)] > filled[fullest])
                fullest = index_of(other);
            const int taker = cells[fullest];
            if (taker == PolyMesh::none)
              continue;
            const double volume = share * whole.mesh.volumes[cell];
            parts.push_back({taker, cell, share});
            mesh.volumes[taker] += volume;
            if (volume > largest[taker])
              std::tie(largest[taker], mesh.regions[taker]) =
                std::pair(volume, whole.mesh.regions[cell]);
          }
      }

      void
      add_faces()
      {
        mesh.dim             = dim;
        mesh.patches         = whole.mesh.patches;
        mesh.region_names    = whole.mesh.region_names;
        mesh.overlaps        = whole.mesh.overlaps;
        mesh.is_axisymmetric = whole.mesh.is_axisymmetric;
        mesh.periodic        = whole.mesh.periodic;
        mesh.is_closed       = whole.mesh.is_closed;
        faces.assign(cells.size() * dim, PolyMesh::none);
        for (long index = 0; index < static_cast<long>(cells.size()); ++index)
          {
            const LatticeCuts::Place box   = place_of(index);
            Eigen::Vector3d         &point = mesh.points.emplace_back(0, 0, 0);
            for (int axis = 0; axis < dim; ++axis)
              {
                point[axis] = lattice.box.along[axis].lower +
                              lattice.box.length(axis) * box[axis] / lattice.cells[axis];
                const int below = cell_in(moved(box, axis, -1));
                const int above = cell_in(box);
                if (below == above)
                  continue;
                const LatticeCuts::Place   next    = moved(box, (axis + 1) % dim, 1);
                std::vector<std::uint32_t> corners = {std::uint32_t(index),
                                                      std::uint32_t(index_of(next))};
                if (dim == 3)
                  corners.insert(corners.end(),
                                 {std::uint32_t(index_of(moved(next, (axis + 2) % 3, 1))),
                                  std::uint32_t(index_of(moved(box, (axis + 2) % 3, 1)))});
                if ((below == PolyMesh::none) != (dim == 2 && axis == 1))
                  std::reverse(corners.begin(), corners.end());
                faces[index * dim + axis] = static_cast<int>(mesh.faces.size());
                mesh.add_face(corners, below == PolyMesh::none ? above : below,
                              below == PolyMesh::none ? below : above);
              }
          }
      }

      /// Calls visit(face, area) for the faces on the boundary that a facet looks towards, if it
      /// lies in one of the two boxes at such a face.
      template <typename Visit>
      void
      for_each_face_near(const LatticeCuts::Facet &facet, const Visit &visit) const
      {
        const bool is_kept = cell_in(facet.box) != PolyMesh::none;
        for (int axis = 0; axis < dim && is_inside(facet.box); ++axis)
          if (const int face =
                face_below(moved(facet.box, axis, (facet.area[axis] > 0) == is_kept ? 1 : 0), axis);
              face != PolyMesh::none && mesh.faces[face].neighbor == PolyMesh::none &&
              facet.area[axis] != 0)
            visit(face, std::abs(facet.area[axis]));
      }

      /// A face takes the patch that covers most of it. Open patches come before walls, so that a
      /// small inlet is not lost.
      void
      name_boundary(const LatticeCuts &cuts)
      {
        const auto is_open = [&](const int patch) {
          return mesh.patches[patch].kind == PolyMesh::Patch::Kind::open;
        };
        std::map<std::pair<int, int>, double> covered;
        for (const LatticeCuts::Facet &facet : cuts.facets)
          {
            const int patch = whole.mesh.faces[facet.face].patch;
            if (is_open(patch) && is_inside(facet.box))
              open_parts.emplace_back(facet.face, facet.share);
            for_each_face_near(facet, [&](const int face, const double area) {
              if (area > least_filled * facet.area.norm())
                covered[{face, patch}] += area;
            });
          }
        std::vector<std::pair<bool, double>> best(mesh.faces.size());
        for (const auto &[key, area] : covered)
          if (const std::pair rank(is_open(key.second), area); rank > best[key.first])
            std::tie(best[key.first], mesh.faces[key.first].patch) = std::pair(rank, key.second);

        for (const LatticeCuts::Facet &facet : cuts.facets)
          for_each_face_near(facet, [&](const int face, const double area) {
            if (mesh.faces[face].patch == whole.mesh.faces[facet.face].patch)
              inlets.push_back({face, facet.face, facet.share * area / facet.area.lpNorm<1>()});
          });
        refuse_cut_through_flow();
      }

      /// The steps of the box have another area than the patches that they stand for.
      void
      share_real_areas(const LatticeCuts &cuts, Log &log)
      {
        const double depth     = whole.mesh.depth();
        const auto   real_area = [&](const int face) {
          return depth * whole.mesh.swept_area(whole.mesh.faces[face]);
        };
        std::vector<double> wanted(mesh.patches.size());
        std::vector<double> found(mesh.patches.size());
        for (const LatticeCuts::Facet &facet : cuts.facets)
          if (is_inside(facet.box))
            wanted[whole.mesh.faces[facet.face].patch] += facet.share * real_area(facet.face);
        for (const auto &[face, source, share] : inlets)
          found[mesh.faces[face].patch] += share * real_area(source);
        for (std::size_t patch = 0; patch < wanted.size(); ++patch)
          if (wanted[patch] > 0 && found[patch] == 0)
            log.refuse_new_run(whole.origin + ": no face of the trimmed box lies on the patch " +
                               in_quotes(mesh.patches[patch].name) +
                               ", so that patch would be lost; raise Mesh/Cells");

        mesh.real_areas.resize(mesh.faces.size());
        for (const auto &[face, source, share] : inlets)
          if (const int patch = mesh.faces[face].patch; found[patch] > 0)
            mesh.real_areas[face] += share * real_area(source) * (wanted[patch] / found[patch]);
      }

      /// What lies outside the box would be missing from the balance of the rates.
      void
      refuse_cut_through_flow() const
      {
        const Extent extent = whole.mesh.extent();
        for (int axis = 0; axis < dim && whole.rates; ++axis)
          if (!lattice.box.along[axis].holds(extent.along[axis], printed_corner))
            throw bad_input(whole.origin + ": the box " + describe(lattice.box, dim) +
                            " does not hold the mesh, which lies in " + describe(extent, dim) +
                            "; leave the corners out");
      }

      /// What enters by each patch, and what leaves by it, is scaled to its true total.
      void
      add_patches(const std::vector<double> &given, std::vector<double> &rates) const
      {
        const auto place = [&](const int source) {
          return 2 * whole.mesh.faces[source].patch + (given[source] > 0 ? 1 : 0);
        };
        std::vector<double> wanted(2 * whole.mesh.patches.size());
        std::vector<double> found(wanted.size());
        for (const auto &[source, share] : open_parts)
          wanted[place(source)] += share * given[source];
        for (const auto &[face, source, share] : inlets)
          found[place(source)] += share * given[source];
        const double largest = largest_magnitude(wanted.data(), wanted.size());
        for (std::size_t i = 0; i < wanted.size(); ++i)
          if (found[i] == 0 && std::abs(wanted[i]) > lost_flow * largest)
            throw bad_input(whole.origin + ": no face of the trimmed box lies on the patch " +
                            in_quotes(whole.mesh.patches[i / 2].name) +
                            ", so its flow would be lost; raise Mesh/Cells");
        for (const auto &[face, source, share] : inlets)
          if (const int i = place(source); found[i] != 0)
            rates[face] += share * given[source] * (wanted[i] / found[i]);
      }

      void
      find_packages()
      {
        for (const Package &package : whole.packages)
          {
            std::set<int> boxes;
            for (const auto &[box, cell, share] : parts)
              if (std::binary_search(package.cells.begin(), package.cells.end(), cell))
                boxes.insert(box);
            std::vector<int> &twice = packages.emplace_back(package).cells;
            twice.clear();
            for (const int box : boxes)
              twice.insert(twice.end(), 2, box);
          }
      }

      /// `target` takes this share of what `source` has.
      struct Part
      {
        int    target;
        int    source;
        double share;
      };
      struct Section
      {
        int    face;
        int    cell;
        int    axis;
        double area;
      };

      const Lattice lattice;
      const int     dim;

      /// By index_of(), and for the faces then by axis.
      std::vector<int> cells;
      std::vector<int> faces;

      /// The counts in `mesh`, which the owner moves away.
      int         n_boxes = 0;
      std::size_t n_faces = 0;

      /// From the cells of the whole to the boxes.
      std::vector<Part> parts;

      /// The cells of the whole that cross the faces between boxes.
      std::vector<Section> sections;

      /// The faces of the whole's open patches, with their shares that lie inside the lattice.
      std::vector<std::pair<int, double>> open_parts;

      /// From the faces of the whole's boundary to the faces of the boxes on the same patch.
      std::vector<Part> inlets;
    };
  } // namespace

  Lattice
  lattice_around(const PolyMesh &mesh)
  {
    const std::vector<double> volumes = mesh.enclosed_volumes();
    const double              width =
      std::pow(std::accumulate(volumes.begin(), volumes.end(), 0.) / mesh.n_cells(), 1. / mesh.dim);
    Lattice lattice = {mesh.extent()};
    for (int axis = 0; axis < mesh.dim; ++axis)
      lattice.cells[axis] = static_cast<int>(
        std::fmin(std::fmax(std::round(lattice.box.length(axis) / width), 1), 1e6));
    return lattice;
  }

  void
  close_top_and_bottom(PolyMesh &mesh)
  {
    for (PolyMesh::Face &face : mesh.faces)
      if (face.neighbor == PolyMesh::none && mesh.area_of(face)[2] != 0)
        face.patch = static_cast<int>(mesh.patches.size());
    mesh.patches.push_back({"top and bottom", PolyMesh::Patch::Kind::empty});
  }

  FlowCase
  trimmed(FlowCase whole, const Lattice &lattice, Log &log)
  {
    const auto boxes  = std::make_shared<TrimmedCase>(std::move(whole), lattice, log);
    FlowCase   result = {
        boxes->whole.format + ", trimmed",
        boxes->whole.origin,
        std::move(boxes->mesh),
        boxes->packages,
        boxes->whole.series,
        {},
        [boxes](const int frame, const std::string &name) { return boxes->array(frame, name); }};
    result.has_mass_rates = boxes->whole.has_mass_rates;
    if (boxes->whole.rates)
      result.rates = [boxes](const int frame) { return boxes->rates(frame); };
    return result;
  }
} // namespace leeward
