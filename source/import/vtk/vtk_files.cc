// Opens the files that hold cells.

#include "base/file_contents.h"
#include "base/memory.h"
#include "import/damaged_file.h"
#include "import/vtk/legacy_layout.h"
#include "import/vtk/vtk_complaints.h"
#include "import/vtk/vtk_pieces.h"

#include <vtkCharArray.h>
#include <vtkDataSet.h>
#include <vtkDataSetReader.h>
#include <vtkNew.h>
#include <vtkVersion.h>
#include <vtkXMLDataElement.h>
#include <vtkXMLDataParser.h>
#include <vtkXMLImageDataReader.h>
#include <vtkXMLPolyDataReader.h>
#include <vtkXMLRectilinearGridReader.h>
#include <vtkXMLStructuredGridReader.h>
#include <vtkXMLUnstructuredGridReader.h>

#include <filesystem>
#include <sstream>

namespace leeward
{
  namespace
  {
    /// No compressor of VTK's packs more numbers into a byte. LZMA reaches 7000 on zeros.
    constexpr double most_numbers_in_a_compressed_byte = 1e4;

    /// The first VTK that reads the polyhedra of file version 2.3.
    constexpr int minor_version_for_new_polyhedra = 4;

    Dataset
    read_legacy_file(const std::string              &path,
                     const std::vector<std::string> &arrays,
                     const std::string              &origin)
    {
      const Complaints complaints;
      std::string      contents =
        file_contents(path, origin, "a VTK file that fits the memory",
                      static_cast<std::size_t>(available_memory(1) / (1 << 20)));
      const bool has_stand_ins = check_legacy_layout(contents, origin);

      vtkNew<vtkDataSetReader> reader;
      vtkNew<vtkCharArray>     mended;
      if (has_stand_ins)
        {
          mended->SetArray(contents.data(), static_cast<vtkIdType>(contents.size()), 1);
          reader->SetInputArray(mended);
          reader->ReadFromInputStringOn();
        }
      else
        {
          std::string().swap(contents);
          reader->SetFileName(path.c_str());
        }
      reader->ReadAllScalarsOn();
      reader->ReadAllVectorsOn();
      reader->ReadAllTensorsOn();
      reader->ReadAllFieldsOn();
      reader->Update();
      complaints.refuse_if(reader->GetOutput() == nullptr, origin);

      Dataset data = to_dataset(*reader->GetOutput(), arrays, origin);
      for (std::size_t i = 0; i < data.arrays.size() && has_stand_ins; ++i)
        std::replace(data.arrays[i].values.begin(), data.arrays[i].values.end(), stand_in_for_nan,
                     std::nan(""));
      if (has_stand_ins &&
          std::any_of(data.extent.along.begin(), data.extent.along.end(),
                      [](const Range &along) { return along.lower == stand_in_for_nan; }))
        throw bad_input(origin + ": the file is damaged: a point is not finite");
      return data;
    }

    vtkSmartPointer<vtkXMLReader>
    reader_for(const std::string &type, const std::string &origin)
    {
      if (type == "UnstructuredGrid")
        return vtkSmartPointer<vtkXMLUnstructuredGridReader>::New();
      if (type == "PolyData")
        return vtkSmartPointer<vtkXMLPolyDataReader>::New();
      if (type == "ImageData")
        return vtkSmartPointer<vtkXMLImageDataReader>::New();
      if (type == "StructuredGrid")
        return vtkSmartPointer<vtkXMLStructuredGridReader>::New();
      if (type == "RectilinearGrid")
        return vtkSmartPointer<vtkXMLRectilinearGridReader>::New();
      throw bad_input(
        origin + ": a VTK file of the type " + in_quotes(type) +
        " cannot be read here; open it in ParaView, merge its blocks, and save it as .vtu");
    }

    std::vector<vtkXMLDataElement *>
    children_of(vtkXMLDataElement *parent, const std::string &name)
    {
      std::vector<vtkXMLDataElement *> children;
      for (int i = 0; parent != nullptr && i < parent->GetNumberOfNestedElements(); ++i)
        if (parent->GetNestedElement(i)->GetName() == name)
          children.push_back(parent->GetNestedElement(i));
      return children;
    }

    double
    count_in(vtkXMLDataElement &element, const char *name, const double otherwise = 0)
    {
      const char *text = element.GetAttribute(name);
      return text != nullptr ? std::strtod(text, nullptr) : otherwise;
    }

    /// What the attributes of a piece declare.
    struct DeclaredSize
    {
      double n_points = 0;
      double n_cells  = 0;

      /// The file must hold at least so many.
      double n_numbers = 0;
    };

    /// A structured piece counts with the whole extent, since VTK allocates that.
    DeclaredSize
    declared_size(vtkXMLDataElement &piece)
    {
      DeclaredSize size = {count_in(piece, "NumberOfPoints"), 0, 0};
      for (const char *name :
           {"NumberOfCells", "NumberOfVerts", "NumberOfLines", "NumberOfStrips", "NumberOfPolys"})
        size.n_cells += count_in(piece, name);
      size.n_numbers = 2 * size.n_cells;
      if (const char *extent = piece.GetParent()->GetAttribute("WholeExtent"); extent != nullptr)
        {
          size = {1, 1, 0};
          std::istringstream ends(extent);
          for (double first = 0, last = 0; ends >> first >> last;)
            {
              size.n_points *= std::max(last - first + 1, 0.);
              size.n_cells *= last < first ? 0 : std::max(last - first, 1.);
            }
        }
      for (const auto &[section, count] :
           {std::pair("Points", size.n_points), std::pair("PointData", size.n_points),
            std::pair("CellData", size.n_cells)})
        for (vtkXMLDataElement *array :
             children_of(piece.FindNestedElementWithName(section), "DataArray"))
          if (const char *type = array->GetAttribute("type");
              type != nullptr && type != std::string("Bit"))
            size.n_numbers += count * count_in(*array, "NumberOfComponents", 1);
      return size;
    }

    /// VTK allocates whatever a piece declares, before it reads a number.
    void
    check_declared_size(const DeclaredSize &size, const double room, const std::string &origin)
    {
      const std::string declared = "it declares " + rounded(size.n_points, 15) + " points and " +
                                   rounded(size.n_cells, 15) +
                                   (size.n_cells == 1 ? " cell, " : " cells, ");
      if (!(size.n_points >= 0 && size.n_cells >= 0 && size.n_numbers >= 0 &&
            size.n_numbers <= room))
        throw damaged_file(origin, declared + "and is too short to hold them with their arrays");
      if (sizeof(float) * size.n_numbers > available_memory(1))
        throw bad_input(origin + ": the file is damaged or too large: " + declared +
                        "which do not fit the memory");
    }

    void
    refuse_new_polyhedra(vtkXMLDataElement &piece, const std::string &origin)
    {
      if (vtkVersion::GetVTKMajorVersion() > 9 ||
          vtkVersion::GetVTKMinorVersion() >= minor_version_for_new_polyhedra)
        return;
      if (vtkXMLDataElement *cells = piece.FindNestedElementWithName("Cells");
          cells != nullptr && cells->FindNestedElementWithNameAndAttribute(
                                "DataArray", "Name", "polyhedron_offsets") != nullptr)
        throw bad_input(
          origin + ": this Leeward has VTK " + vtkVersion::GetVTKVersion() +
          ", which is too old for the polyhedra of file version 2.3; save the data as a "
          "legacy .vtk file, as flopy does with xml=False, or build Leeward with VTK 9." +
          std::to_string(minor_version_for_new_polyhedra) + " or later");
    }

    /// The pieces of an unstructured grid are read one by one. VTK would fail on an empty one. In
    /// files before version 2.1, it would also reorder the nodes of all Lagrange hexahedra so far
    /// after each piece, and so undo its own work.
    Dataset
    read_xml_file(const std::string              &path,
                  const std::string              &type,
                  const std::vector<std::string> &arrays,
                  const std::string              &origin)
    {
      const Complaints                    complaints;
      const vtkSmartPointer<vtkXMLReader> reader = reader_for(type, origin);
      reader->SetFileName(path.c_str());
      reader->UpdateInformation();
      vtkXMLDataElement *root =
        reader->GetXMLParser() != nullptr ? reader->GetXMLParser()->GetRootElement() : nullptr;
      complaints.refuse_if(root == nullptr, origin);

      const double room =
        static_cast<double>(std::filesystem::file_size(path)) *
        (root->GetAttribute("compressor") != nullptr ? most_numbers_in_a_compressed_byte : 1);
      const std::vector<vtkXMLDataElement *> pieces =
        children_of(root->FindNestedElementWithName(type.c_str()), "Piece");
      std::vector<int> filled;
      for (std::size_t i = 0; i < pieces.size(); ++i)
        {
          const DeclaredSize size = declared_size(*pieces[i]);
          check_declared_size(size, room, origin);
          refuse_new_polyhedra(*pieces[i], origin);
          if (size.n_cells > 0 && (filled.empty() || type == "UnstructuredGrid"))
            filled.push_back(static_cast<int>(i));
        }

      Dataset whole;
      for (const int piece : filled)
        {
          if (type == "UnstructuredGrid")
            reader->UpdatePiece(piece, static_cast<int>(pieces.size()), 0);
          else
            reader->Update();
          complaints.refuse_if(reader->GetOutputAsDataSet() == nullptr, origin);
          append_piece(to_dataset(*reader->GetOutputAsDataSet(), arrays, origin), whole);
        }
      return whole;
    }
  } // namespace

  Dataset
  read_piece(const std::string              &path,
             const std::vector<std::string> &arrays,
             const std::string              &origin)
  {
    const FileType type = type_of(path, origin);
    try
      {
        Dataset data = type.name == "legacy" ? read_legacy_file(path, arrays, origin) :
                                               read_xml_file(path, type.name, arrays, origin);
        for (Dataset::Piece &piece : data.pieces)
          if (type.is_from_openfoam)
            piece.repeated_points = RepeatedPoints::walls;
        return data;
      }
    // Counts within the arrays, such as the offsets of the cells, show only when VTK allocates.
    catch (const std::bad_alloc &)
      {
      }
    catch (const std::length_error &)
      {
      }
    throw bad_input(origin +
                    ": the file is damaged or too large: it asks for more memory than there is");
  }
} // namespace leeward
