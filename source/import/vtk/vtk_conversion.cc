#include "base/memory.h"
#include "base/text.h"
#include "element/cell_map.h"
#include "element/element.h"
#include "import/damaged_file.h"
#include "import/vtk/vtk_pieces.h"

#include <vtkCellArray.h>
#include <vtkCellData.h>
#include <vtkDataArray.h>
#include <vtkDataSet.h>
#include <vtkGenericCell.h>
#include <vtkIdList.h>
#include <vtkNew.h>
#include <vtkPointData.h>
#include <vtkPoints.h>
#include <vtkPolyData.h>
#include <vtkUnstructuredGrid.h>
#include <vtkVersionMacros.h>

#define LEEWARD_VTK_IS_FROM_9(minor) (VTK_MAJOR_VERSION > 9 || VTK_MINOR_VERSION >= (minor))

#include <set>

namespace leeward
{
  namespace
  {
    using Indices = std::vector<std::uint32_t>;

    Indices
    indices_in(vtkIdList &list)
    {
      return {list.begin(), list.end()};
    }

    vtkDataArray *
    cell_types_of(vtkUnstructuredGrid &grid)
    {
#if LEEWARD_VTK_IS_FROM_9(6)
      return grid.GetCellTypes();
#else
      return grid.GetCellTypesArray();
#endif
    }

    /// The points of each face of a polyhedron. There are none if the lists of faces are damaged,
    /// which VTK's own functions do not check.
    std::vector<Indices>
    polyhedron_faces(vtkUnstructuredGrid &grid, const vtkIdType number)
    {
      std::vector<Indices> faces;
#if LEEWARD_VTK_IS_FROM_9(4)
      vtkCellArray *all      = grid.GetPolyhedronFaces();
      vtkCellArray *of_cells = grid.GetPolyhedronFaceLocations();
      if (all == nullptr || of_cells == nullptr || number >= of_cells->GetNumberOfCells())
        return {};
      vtkNew<vtkIdList> list;
      of_cells->GetCellAtId(number, list);
      for (const vtkIdType face : indices_in(*list))
        {
          if (face >= all->GetNumberOfCells())
            return {};
          all->GetCellAtId(face, list);
          faces.push_back(indices_in(*list));
        }
#else
      const vtkIdType *next = grid.GetFaces(number);
      if (next == nullptr)
        return {};
      const vtkIdType *end = grid.GetFaces()->GetPointer(0) + grid.GetFaces()->GetNumberOfValues();
      for (vtkIdType n_faces = *next++; n_faces > 0; --n_faces, next += *next + 1)
        {
          if (next >= end || *next < 0 || *next >= end - next)
            return {};
          faces.emplace_back(next + 1, next + 1 + *next);
        }
#endif
      return faces;
    }

    /// Marks the cells or points for which the array `name` has one of `bits` set.
    void
    mark(vtkDataSetAttributes &arrays,
         const char           *name,
         const unsigned int    bits,
         std::vector<bool>    &is_marked)
    {
      vtkDataArray *flags = arrays.GetArray(name);
      if (flags != nullptr &&
          flags->GetNumberOfTuples() == static_cast<vtkIdType>(is_marked.size()))
        for (vtkIdType i = 0; i < flags->GetNumberOfTuples(); ++i)
          if (const double flag = flags->GetComponent(i, 0);
              flag >= 1 && flag < 256 && (static_cast<unsigned int>(flag) & bits) != 0)
            is_marked[i] = true;
    }

    /// Whether the type has no shape functions, and is cut into simplices.
    bool
    is_irregular(const int type)
    {
      return type == VTK_POLY_LINE || type == VTK_TRIANGLE_STRIP || type == VTK_POLYGON ||
             type == VTK_QUADRATIC_POLYGON || type == VTK_POLYHEDRON ||
             type == VTK_CONVEX_POINT_SET || type == VTK_PENTAGONAL_PRISM ||
             type == VTK_HEXAGONAL_PRISM;
    }

    CellShape
    shape_of(vtkCell &cell)
    {
      const int n_edges = cell.GetNumberOfEdges();
      if (cell.GetCellDimension() < 3)
        return cell.GetCellDimension() == 1 ? CellShape::line :
               n_edges == 3                 ? CellShape::triangle :
                                              CellShape::quadrilateral;
      return n_edges == 6 ? CellShape::tetrahedron :
             n_edges == 8 ? CellShape::pyramid :
             n_edges == 9 ? CellShape::prism :
                            CellShape::hexahedron;
    }

    /// VTK's shape functions are polynomials, so their values on a grid are all we need. Its own
    /// search for a point is slow, and inexact in curved cells. There is no kind if the cell has
    /// the wrong number of points.
    std::optional<Dataset::Kind>
    kind_of(vtkCell &cell, const int n_points)
    {
      Dataset::Kind kind = {"", shape_of(cell), 0, n_points, {}, {}};
      const double *unit = cell.GetParametricCoords();
      if (unit == nullptr)
        return std::nullopt;

      // The coordinate of this type alone runs from -1 to 1.
      const double start = cell.GetCellType() == VTK_CUBIC_LINE ? -1 : 0;

      std::array<std::set<double>, 3> along;
      for (int i = 0; i < n_points; ++i, unit += 3)
        {
          kind.unit_points.push_back({(unit[0] - start) / (1 - start), unit[1], unit[2]});
          for (int axis = 0; axis < 3; ++axis)
            along[axis].insert(static_cast<float>(unit[axis]));
        }
      for (const std::set<double> &places : along)
        kind.degree = std::max(kind.degree, static_cast<int>(places.size()) - 1);
      if (kind.degree < 1 || kind.degree > CellMap::highest_degree)
        return std::nullopt;

      const Element       grid(cell.GetCellDimension(), kind.degree);
      std::vector<double> values(n_points);
      kind.shape_values.resize(values.size() * grid.n_nodes);
      for (int node = 0; node < grid.n_nodes; ++node)
        {
          Point place = {};
          for (int axis = 0; axis < grid.dim; ++axis)
            place[axis] = grid.rule.nodes[grid.index_along(axis, node)];
          place[0] = start + (1 - start) * place[0];
          cell.InterpolateFunctions(place.data(), values.data());
          for (int i = 0; i < n_points; ++i)
            kind.shape_values[i * grid.n_nodes + node] = values[i];
        }
      return kind;
    }

    /// Whether some order gives a cell of this shape so many points. VTK does not check.
    bool
    suits_an_order(const CellShape shape, const int n_points)
    {
      if (has_middle_points(shape, n_points))
        return true;
      for (int n = 2; n <= CellMap::highest_degree + 1; ++n)
        if (const int in_triangle = n * (n + 1) / 2;
            n_points == (shape == CellShape::triangle    ? in_triangle :
                         shape == CellShape::tetrahedron ? in_triangle * (n + 2) / 3 :
                         shape == CellShape::prism       ? in_triangle * n :
                                                           power(n, table_of(shape).dim)))
          return true;
      return false;
    }

    /// What a Dataset takes for a point or a cell, at least.
    constexpr double bytes_per_item = 32;

    class Converter
    {
    public:
      Converter(vtkDataSet &source, const std::string &origin)
        : source(source)
        , origin(origin)
      {
        if (std::max(source.GetNumberOfPoints(), source.GetNumberOfCells()) > INT32_MAX)
          throw bad_input(origin + ": the file has more points or cells than 32-bit indices count");
        // A structured grid of any size fits a small file.
        if (bytes_per_item *
              static_cast<double>(source.GetNumberOfPoints() + source.GetNumberOfCells()) >
            available_memory(1))
          throw bad_input(origin + ": the file is damaged or too large: its " +
                          counted(source.GetNumberOfCells(), "cell") + " do not fit the memory");
        data.pieces          = {{0, meaning_of_repeated_points()}};
        data.n_cells_in_file = source.GetNumberOfCells();
        data.points.resize(source.GetNumberOfPoints());
        data.is_given.assign(data.points.size(), true);
        for (std::size_t i = 0; i < data.points.size(); ++i)
          source.GetPoint(static_cast<vtkIdType>(i), data.points[i].data());

        if (auto *grid = vtkUnstructuredGrid::SafeDownCast(&source);
            grid != nullptr && grid->GetNumberOfCells() > 0 &&
            (!grid->GetCells()->IsValid() || cell_types_of(*grid) == nullptr ||
             cell_types_of(*grid)->GetNumberOfValues() != grid->GetNumberOfCells()))
          throw damaged_file(origin, "its cells are incomplete");
        const std::vector<vtkIdType> numbers = own_cells();
        for (const vtkIdType number : numbers)
          data.dim = std::max(data.dim, dimension_of(source.GetCellType(number)));
        for (const vtkIdType number : numbers)
          if (data.dim > 0 && dimension_of(source.GetCellType(number)) == data.dim)
            add_cell(number);

        for (const std::uint32_t point : data.cell_points)
          {
            const auto [x, y, z] = data.points[point];
            if (!std::isfinite(x + y + z))
              throw damaged_file(origin, "point " + std::to_string(point) + " is not finite");
            data.extent.include(data.points[point]);
          }
      }

      void
      add_arrays(const bool is_on_cells, const std::vector<std::string> &wanted)
      {
        vtkDataSetAttributes &arrays =
          *source.GetAttributes(is_on_cells ? vtkDataObject::CELL : vtkDataObject::POINT);
        for (int i = 0; i < arrays.GetNumberOfArrays(); ++i)
          if (vtkDataArray *array = arrays.GetArray(i);
              array != nullptr && array->GetName() != nullptr)
            {
              Dataset::Array &copy = data.arrays.emplace_back(
                Dataset::Array{array->GetName(), is_on_cells, array->GetNumberOfComponents(), {}});
              if (std::any_of(wanted.begin(), wanted.end(), [&](const std::string &name) {
                    return name == copy.name || name == copy.name + on_cells ||
                           name == copy.name + on_points;
                  }))
                copy_values(*array, copy);
            }
      }

      Dataset data;

    private:
      /// A structured grid repeats points where it closes on itself. OpenFOAM, whose legacy files
      /// have the array cellID, repeats them only on the two sides of a wall.
      RepeatedPoints
      meaning_of_repeated_points() const
      {
        if (vtkUnstructuredGrid::SafeDownCast(&source) == nullptr &&
            vtkPolyData::SafeDownCast(&source) == nullptr)
          return RepeatedPoints::merge;
        return source.GetCellData()->HasArray("cellID") != 0 ? RepeatedPoints::walls :
                                                               RepeatedPoints::automatic;
      }

      /// The cells that are not ghosts of another piece's cells, nor hidden, nor covered by finer
      /// ones.
      std::vector<vtkIdType>
      own_cells()
      {
        using Flags = vtkDataSetAttributes;
        std::vector<bool> is_left_out(source.GetNumberOfCells());
        std::vector<bool> is_hidden_point(source.GetNumberOfPoints());
        mark(*source.GetCellData(), Flags::GhostArrayName(),
             Flags::DUPLICATECELL | Flags::HIDDENCELL | Flags::REFINEDCELL, is_left_out);
        for (const char *name : {"vtkGhostLevels", "avtGhostZones"}) // of old VTK, and of VisIt
          mark(*source.GetCellData(), name, ~0U, is_left_out);
        mark(*source.GetPointData(), Flags::GhostArrayName(), Flags::HIDDENPOINT, is_hidden_point);
        const bool has_hidden_points =
          std::count(is_hidden_point.begin(), is_hidden_point.end(), true) > 0;

        std::vector<vtkIdType> numbers;
        for (vtkIdType number = 0; number < source.GetNumberOfCells(); ++number)
          if (!is_left_out[number])
            {
              if (has_hidden_points)
                read_points(number);
              if (!has_hidden_points ||
                  std::none_of(ids->begin(), ids->end(),
                               [&](const vtkIdType id) { return is_hidden_point[id]; }))
                numbers.push_back(number);
            }
        return numbers;
      }

      /// An empty cell of a type.
      vtkCell &
      sample_of(const int type)
      {
        vtkNew<vtkGenericCell> &sample = samples[type];
        if (sample->GetCellType() != type)
          {
            sample->SetCellType(type);
            if (sample->GetCellType() != type)
              throw damaged_file(origin, "VTK knows no cells of type " + std::to_string(type));
          }
        return *sample->GetRepresentativeCell();
      }

      int
      dimension_of(const int type)
      {
        return sample_of(type).GetCellDimension();
      }

      /// Into `ids`.
      void
      read_points(const vtkIdType number)
      {
        const vtkIdType n_points = source.GetNumberOfPoints();
        source.GetCellPoints(number, ids);
        if (!std::all_of(ids->begin(), ids->end(),
                         [&](const vtkIdType id) { return id >= 0 && id < n_points; }))
          throw damaged_file(origin,
                             "cell " + std::to_string(number) + " has a point that does not exist");
      }

      void
      add_cell(const vtkIdType number)
      {
        read_points(number);
        const int type = source.GetCellType(number);
        const int size = static_cast<int>(ids->GetNumberOfIds());
        if (type == VTK_POLYGON && (size == 3 || size == 4))
          add(linear_kind(size == 3 ? VTK_TRIANGLE : VTK_QUAD, type, true), number,
              indices_in(*ids));
        else if (is_irregular(type))
          add_pieces(type, number);
        else
          add(regular_kind(type, size, number), number, indices_in(*ids));
      }

      void
      add(const int kind, const vtkIdType number, const Indices &points)
      {
        data.cells.push_back({kind, static_cast<std::uint32_t>(number), data.cell_points.size()});
        data.cell_points.insert(data.cell_points.end(), points.begin(), points.end());
      }

      /// The index of a kind. Only the first cell with a key calls make().
      template <typename Make>
      int
      find_kind(const std::array<int, 5> &key, const bool can_be_mesh, const Make &make)
      {
        const auto [entry, is_new] = kinds.try_emplace(key, data.kinds.size());
        if (is_new)
          {
            const std::string            name = sample_of(key[0]).GetClassName();
            std::optional<Dataset::Kind> kind = make();
            if (!kind)
              throw damaged_file(origin, "a " + name + " has " + counted(key[1], "point") +
                                           ", which suits no order");
            kind->name = name;
            if (!can_be_mesh)
              kind->unit_points.clear();
            data.kinds.push_back(*kind);
          }
        return entry->second;
      }

      int
      linear_kind(const int type, const int type_in_file, const bool can_be_mesh)
      {
        vtkCell  &sample = sample_of(type);
        const int size   = static_cast<int>(sample.GetNumberOfPoints());
        return find_kind({type_in_file, size, can_be_mesh ? 1 : 0}, can_be_mesh,
                         [&] { return kind_of(sample, size); });
      }

      int
      regular_kind(const int type, const int size, const vtkIdType number)
      {
        const bool is_bezier = type >= VTK_BEZIER_CURVE && type <= VTK_BEZIER_PYRAMID;
        if (type < VTK_LAGRANGE_CURVE)
          return find_kind({type, size}, true, [&] {
            return sample_of(type).GetNumberOfPoints() == size ? kind_of(sample_of(type), size) :
                                                                 std::nullopt;
          });

        if (is_bezier && source.GetPointData()->GetRationalWeights() != nullptr)
          throw bad_input(origin + ": rational Bezier cells are not supported");
        Point         degrees = {};
        vtkDataArray *given   = source.GetCellData()->GetHigherOrderDegrees();
        if (given != nullptr && given->GetNumberOfComponents() == 3)
          given->GetTuple(number, degrees.data());
        return find_kind({type, size, int(degrees[0]), int(degrees[1]), int(degrees[2])},
                         !is_bezier, [&]() -> std::optional<Dataset::Kind> {
                           if (given == nullptr && !suits_an_order(shape_of(sample_of(type)), size))
                             return std::nullopt;
                           source.GetCell(number, cell);
                           return kind_of(*cell->GetRepresentativeCell(), size);
                         });
      }

      void
      add_pieces(const int type, const vtkIdType number)
      {
        const int kind =
          linear_kind(std::array{VTK_LINE, VTK_TRIANGLE, VTK_TETRA}[data.dim - 1], type, false);
        if (data.dim == 3 && type != VTK_CONVEX_POINT_SET)
          return add_cones(kind, number);
        vtkNew<vtkPoints> unused;
        source.GetCell(number, cell);
        const Indices outline = indices_in(*cell->GetPointIds());
        const bool    is_cut  = cell->Triangulate(0, ids, unused) != 0 || type != VTK_POLYGON;
        Indices       corners = is_cut ? indices_in(*ids) : Indices();

        // VTK gives up on a polygon whose edges cross. A fan keeps those edges, for a mesh to
        // refuse.
        for (std::size_t k = 2; k < outline.size() && !is_cut; ++k)
          corners.insert(corners.end(), {outline[0], outline[k - 1], outline[k]});
        for (auto first = corners.begin(); corners.end() - first > data.dim; first += data.dim + 1)
          add(kind, number, {first, first + data.dim + 1});
      }

      std::vector<Indices>
      faces_of(const vtkIdType number)
      {
        std::vector<Indices> faces;
        if (source.GetCellType(number) != VTK_POLYHEDRON)
          {
            if (ids->GetNumberOfIds() != sample_of(source.GetCellType(number)).GetNumberOfPoints())
              throw damaged_file(origin, "a prism has the wrong number of points");
            source.GetCell(number, cell);
            for (int face = 0; face < cell->GetNumberOfFaces(); ++face)
              faces.push_back(indices_in(*cell->GetFace(face)->GetPointIds()));
            return faces;
          }
        faces = polyhedron_faces(*vtkUnstructuredGrid::SafeDownCast(&source), number);
        if (faces.empty())
          throw damaged_file(origin, "a polyhedron lacks its faces");
        for (const Indices &face : faces)
          if (face.size() < 3 || std::any_of(face.begin(), face.end(),
                                             [&](const vtkIdType id) { return ids->IsId(id) < 0; }))
            throw damaged_file(origin, "a polyhedron has a faulty face");
        return faces;
      }

      /// Tetrahedra from the centre to the faces. They keep a linear field where VTK's own
      /// interpolation does not. Two cells cut their face alike, from its lowest point.
      void
      add_cones(const int kind, const vtkIdType number)
      {
        const Indices &corners = centres.emplace_back(indices_in(*ids));
        Point          centre  = {};
        for (const std::uint32_t corner : corners)
          for (int axis = 0; axis < 3; ++axis)
            centre[axis] += data.points[corner][axis] / static_cast<double>(corners.size());
        const auto apex = static_cast<std::uint32_t>(data.points.size());
        data.points.push_back(centre);
        data.is_given.push_back(false);
        for (Indices &face : faces_of(number))
          {
            std::rotate(face.begin(), std::min_element(face.begin(), face.end()), face.end());
            for (std::size_t i = 2; i < face.size(); ++i)
              {
                add(kind, number, {apex, face[0], face[i - 1], face[i]});
                data.cells.back().cone =
                  i == 2 ? Dataset::Cell::Cone::first_of_face : Dataset::Cell::Cone::later_of_face;
              }
          }
      }

      void
      copy_values(vtkDataArray &array, Dataset::Array &copy) const
      {
        const vtkIdType   count = array.GetNumberOfTuples();
        const std::size_t width = copy.n_components;
        if (count != (copy.is_on_cells ? source.GetNumberOfCells() : source.GetNumberOfPoints()))
          throw damaged_file(origin, "the array " + in_quotes(copy.name) + " has the wrong length");
        copy.values.resize(count * width);
        for (vtkIdType i = 0; i < count; ++i)
          array.GetTuple(i, &copy.values[i * width]);
        for (std::size_t i = 0; i < centres.size() && !copy.is_on_cells; ++i)
          for (std::size_t component = 0; component < width; ++component)
            {
              const double first = copy.values[centres[i][0] * width + component];
              double       sum   = 0;
              for (const std::uint32_t corner : centres[i])
                sum += copy.values[corner * width + component] - first;
              copy.values.push_back(first + sum / static_cast<double>(centres[i].size()));
            }
      }

      vtkDataSet        &source;
      const std::string &origin;

      std::map<std::array<int, 5>, int>     kinds;
      std::map<int, vtkNew<vtkGenericCell>> samples;
      vtkNew<vtkGenericCell>                cell;
      vtkNew<vtkIdList>                     ids;

      /// For each point that is added, those whose mean it is.
      std::vector<Indices> centres;
    };
  } // namespace

  Dataset
  to_dataset(vtkDataSet &source, const std::vector<std::string> &arrays, const std::string &origin)
  {
    Converter converter(source, origin);
    converter.add_arrays(false, arrays);
    converter.add_arrays(true, arrays);
    return std::move(converter.data);
  }
} // namespace leeward
