#include "base/file_contents.h"
#include "base/plain_text.h"
#include "base/text.h"
#include "import/gmsh/gmsh_reader.h"
#include "import/gmsh/gmsh_scanner.h"
#include "import/import.h"
#include "mesh/domain/domain.h"

#include <climits>
#include <optional>
#include <unordered_map>

namespace leeward
{
  namespace
  {
    /// An element is listed once for each of its groups, so their number must be limited.
    constexpr std::size_t most_groups_of_an_entity = 64;

    using S = CellShape;

    /// By Gmsh's numbers.
    // clang-format off
    const std::map<int, ElementType> element_types = {
      {15, {S::point, 1, true, 1}},
      {1, {S::line, 1, true, 2}}, {8, {S::line, 2, true, 3}},
      {26, {S::line, 3, true, 4}}, {27, {S::line, 4, true, 5}},
      {2, {S::triangle, 1, true, 3}}, {9, {S::triangle, 2, true, 6}},
      {21, {S::triangle, 3, true, 10}}, {23, {S::triangle, 4, true, 15}},
      {20, {S::triangle, 3, false, 9}}, {22, {S::triangle, 4, false, 12}},
      {3, {S::quadrilateral, 1, true, 4}}, {10, {S::quadrilateral, 2, true, 9}},
      {36, {S::quadrilateral, 3, true, 16}}, {37, {S::quadrilateral, 4, true, 25}},
      {16, {S::quadrilateral, 2, false, 8}}, {39, {S::quadrilateral, 3, false, 12}},
      {40, {S::quadrilateral, 4, false, 16}},
      {4, {S::tetrahedron, 1, true, 4}}, {11, {S::tetrahedron, 2, true, 10}},
      {29, {S::tetrahedron, 3, true, 20}}, {30, {S::tetrahedron, 4, true, 35}},
      {137, {S::tetrahedron, 3, false, 16}}, {32, {S::tetrahedron, 4, false, 22}},
      {5, {S::hexahedron, 1, true, 8}}, {12, {S::hexahedron, 2, true, 27}},
      {92, {S::hexahedron, 3, true, 64}}, {93, {S::hexahedron, 4, true, 125}},
      {17, {S::hexahedron, 2, false, 20}}, {99, {S::hexahedron, 3, false, 32}},
      {100, {S::hexahedron, 4, false, 44}},
      {6, {S::prism, 1, true, 6}}, {13, {S::prism, 2, true, 18}}, {18, {S::prism, 2, false, 15}},
      {7, {S::pyramid, 1, true, 5}}, {14, {S::pyramid, 2, true, 14}},
      {118, {S::pyramid, 3, true, 30}}, {119, {S::pyramid, 4, true, 55}},
      {19, {S::pyramid, 2, false, 13}}, {125, {S::pyramid, 3, false, 21}},
      {126, {S::pyramid, 4, false, 29}}};
    // clang-format on

    /// Counts the tags of a file from 0, in the order in which they come. Tags may be any numbers,
    /// but nearly always are 1 to N, and an array is much faster for those.
    class TagIndex
    {
    public:
      std::optional<std::uint32_t>
      find(const long tag) const
      {
        if (tag >= 0 && tag < static_cast<long>(dense.size()) && dense[tag] != none)
          return dense[tag];
        const auto entry = scattered.find(tag);
        return entry == scattered.end() ? std::nullopt : std::optional(entry->second);
      }

      /// The tag must be new.
      void
      add(const long tag)
      {
        // The array stays in proportion to the count, whatever tags a file claims.
        if (tag >= 0 && tag <= 4 * static_cast<long>(count))
          {
            if (tag >= static_cast<long>(dense.size()))
              dense.resize(tag + 1, none);
            dense[tag] = count++;
          }
        else
          scattered.emplace(tag, count++);
      }

    private:
      static constexpr std::uint32_t none = UINT32_MAX;

      std::uint32_t                           count = 0;
      std::vector<std::uint32_t>              dense;
      std::unordered_map<long, std::uint32_t> scattered;
    };

    enum class Format
    {
      version_1,
      version_2,
      version_3,
      version_4_0,
      version_4_1
    };

    class Reader
    {
    public:
      Reader(const std::string_view bytes, const std::string &origin)
        : in(bytes, origin)
      {
        if (in.is_at_end())
          throw bad_input(origin + ": the file is empty");
        if (bytes[bytes.find_first_not_of(" \t\n\v\f\r")] != '$')
          throw bad_input(origin + ": this is not a Gmsh mesh, which starts with $MeshFormat; from "
                                   "a .geo file, 'gmsh -2' or 'gmsh -3' makes one");
        mesh.format = "Gmsh 1";
        while (!in.is_at_end())
          read_section();
        if (!has_elements)
          throw bad_input(origin +
                          ": the file is truncated, or holds no mesh: it has no $Elements");
      }

      ElementMesh mesh;

    private:
      void
      read_section()
      {
        in.section.clear();
        const std::string name = in.line();
        if (name[0] != '$')
          throw in.error("expected a section such as $Nodes, not " + in_quotes(name));
        in.section               = in_quotes(name);
        const bool        is_old = name == "$NOD" || name == "$ELM";
        const std::string end    = (is_old ? "$END" : "$End") + name.substr(1);

        // Before format 4, binary files have their entities as text. Names are always text.
        const bool has_blocks = format >= Format::version_4_0;
        in.is_binary = is_binary && name != "$PhysicalNames" && (has_blocks || name != "$Entities");
        if (name == "$MeshFormat")
          read_format();
        else if (name == "$PhysicalNames")
          read_names();
        else if ((name == "$Entities" && format >= Format::version_3) ||
                 (name == "$PartitionedEntities" && has_blocks))
          read_entities(name != "$Entities");
        else if (name == "$Nodes" || name == "$NOD" || name == "$ParametricNodes")
          has_blocks ? read_node_blocks() : read_node_list(name == "$ParametricNodes");
        else if (name == "$Elements" || name == "$ELM")
          {
            has_blocks ? read_element_blocks() : read_element_list();
            has_elements = true;
          }
        else
          return in.skip_past(end);

        if (const std::string found = in.line(); found != end)
          throw in.error("expected " + end + ", not " + in_quotes(found));
      }

      void
      read_format()
      {
        in.is_binary                                       = false;
        const std::vector<std::string>             words   = split(normalized(in.line()), ' ');
        static const std::map<std::string, Format> formats = {
          {"2", Format::version_2},   {"2.0", Format::version_2},   {"2.1", Format::version_2},
          {"2.2", Format::version_2}, {"3", Format::version_3},     {"3.0", Format::version_3},
          {"4", Format::version_4_0}, {"4.0", Format::version_4_0}, {"4.1", Format::version_4_1}};
        if (words.size() != 3 || formats.count(words[0]) == 0)
          throw in.error("the format " + in_quotes(join(words, " ")) +
                         " is unknown; Leeward reads 1 to 4.1");
        format           = formats.at(words[0]);
        is_binary        = words[1] != "0";
        mesh.format      = "Gmsh " + words[0] + (is_binary ? ", binary" : "");
        in.size_of_count = format >= Format::version_4_0 && words[2] == "8" ? 8 : 4;
        if (is_binary)
          in.detect_byte_order();
      }

      void
      read_names()
      {
        for (std::size_t left = in.count(); left > 0; --left)
          {
            // Format 2.0 leaves the dimension out.
            const std::string              line    = in.line();
            const std::size_t              open    = line.find('"');
            const std::vector<std::string> numbers = split(normalized(line.substr(0, open)), ' ');
            if (open == line.rfind('"') || numbers.empty() || numbers.size() > 2 ||
                join(numbers, "").find_first_not_of("0123456789") != std::string::npos ||
                numbers.back().size() > 9 || numbers.front().size() > 9)
              throw in.error("expected a dimension, a number and a name in quotes, not " +
                             in_quotes(line));
            const std::string name =
              trim(plain_text(" " + line.substr(open + 1, line.rfind('"') - open - 1) + " ",
                              in.error("a name").what()));
            for (int dim = 0; dim <= 3; ++dim)
              if (numbers.size() == 1 || std::stoi(numbers.front()) == dim)
                mesh.group_names[{dim, std::stoi(numbers.back())}] = name;
          }
      }

      std::vector<int>
      read_integers(const std::size_t count)
      {
        std::vector<int> integers;
        while (integers.size() < count)
          integers.push_back(in.integer());
        return integers;
      }

      void
      skip_reals(int count)
      {
        for (; count > 0; --count)
          in.real();
      }

      void
      read_entities(const bool are_partitioned)
      {
        if (are_partitioned)
          {
            in.count();
            read_integers(2 * in.count()); // the ghost entities
          }
        std::array<std::size_t, 4> counts = {};
        for (std::size_t &count : counts)
          count = in.count();
        for (int dim = 0; dim <= 3; ++dim)
          for (std::size_t i = 0; i < counts[dim]; ++i)
            read_entity(dim, are_partitioned);
      }

      void
      read_entity(const int dim, const bool is_partitioned)
      {
        const int tag        = in.integer();
        int       parent_dim = dim;
        if (is_partitioned)
          {
            parent_dim = in.integer();
            in.integer();
            read_integers(in.count());
          }
        if (format != Format::version_3)
          skip_reals(dim == 0 && format == Format::version_4_1 ? 3 : 6);
        else if (dim > 0)
          read_integers(in.count());
        const std::vector<int> groups = read_integers(in.count());
        if (format != Format::version_3 && dim > 0)
          read_integers(in.count());

        if (groups.size() > most_groups_of_an_entity)
          throw in.error("an entity is in more than " + counted(most_groups_of_an_entity, "group"));
        // A cut between partitions inherits the groups of what it cuts.
        if (parent_dim == dim)
          groups_of_entity[{dim, tag}] = groups;
      }

      /// Format 4.0 has long counts, but short tags.
      long
      read_tag()
      {
        return format == Format::version_4_0 && in.is_binary ? in.integer() : in.tag();
      }

      /// The dimension and the tag of the entity that starts a block.
      std::pair<int, int>
      read_block_entity()
      {
        const int first  = in.integer();
        const int second = in.integer();
        return format == Format::version_4_1 ? std::pair(first, second) : std::pair(second, first);
      }

      /// Returns the number of blocks.
      std::size_t
      read_block_totals()
      {
        const std::size_t n_blocks = in.count();
        in.count();
        for (int i = 0; i < 2 && format == Format::version_4_1; ++i)
          in.tag();
        return n_blocks;
      }

      void
      read_node(const long tag)
      {
        Point point = {};
        for (double &coordinate : point)
          if (coordinate = in.real(); !std::isfinite(coordinate))
            throw in.error("node " + std::to_string(tag) + " is not finite");
        if (mesh.nodes.size() == INT_MAX)
          throw in.error("there are too many nodes");
        // A partitioned mesh may list a node again.
        if (const std::optional<std::uint32_t> known = node_of_tag.find(tag); !known)
          {
            node_of_tag.add(tag);
            mesh.nodes.push_back(point);
          }
        else if (mesh.nodes[*known] != point)
          throw in.error("node " + std::to_string(tag) + " is defined twice");
      }

      void
      read_node_list(const bool is_parametric)
      {
        const std::size_t count = in.count_line();
        for (std::size_t i = 0; i < count; ++i)
          {
            read_node(in.tag());
            if (is_parametric || (format == Format::version_3 && in.integer() != 0))
              {
                const int dim = in.integer();
                if (is_parametric)
                  in.integer();
                skip_reals(dim == 1 || dim == 2 ? dim : 0);
              }
          }
      }

      void
      read_node_blocks()
      {
        for (std::size_t blocks = read_block_totals(); blocks > 0; --blocks)
          {
            const int         dim          = std::clamp(read_block_entity().first, 0, 3);
            const int         n_parameters = in.integer() != 0 ? dim : 0;
            const std::size_t count        = in.count();
            std::vector<long> tags;
            while (format == Format::version_4_1 && tags.size() < count)
              tags.push_back(in.tag());
            for (std::size_t i = 0; i < count; ++i)
              {
                read_node(tags.empty() ? read_tag() : tags[i]);
                skip_reals(n_parameters);
              }
          }
      }

      const ElementType &
      read_type()
      {
        const int  number = in.integer();
        const auto found  = element_types.find(number);
        if (found == element_types.end())
          throw in.error(
            "Gmsh's element type " + std::to_string(number) +
            " is not supported; Leeward reads orders 1 to 4, and prisms of orders 1 and 2");
        return found->second;
      }

      void
      read_element(const long tag, const ElementType &type, const std::vector<int> &groups)
      {
        if (mesh.elements.size() > 2 * most_coarse_cells)
          throw in.error("the mesh is beyond the limit of " + counted(most_coarse_cells, "cell") +
                         " in a file; use a coarser one, and Mesh/Refinements");
        for (const int group : groups)
          mesh.elements.push_back(
            {&type, tag, group == INT_MIN ? 0 : std::abs(group), mesh.element_nodes.size()});
        for (int i = 0; i < type.n_nodes; ++i)
          {
            const long node  = read_tag();
            const auto found = node_of_tag.find(node);
            if (!found)
              throw in.error("element " + std::to_string(tag) + " has the node " +
                             std::to_string(node) + ", which is not defined");
            mesh.element_nodes.push_back(*found);
          }
      }

      const std::vector<int> &
      groups_of(const ElementType &type, const int entity)
      {
        std::vector<int> &groups = groups_of_entity[{table_of(type.shape).dim, entity}];
        if (groups.empty())
          groups = {0};
        return groups;
      }

      void
      read_element_list()
      {
        for (std::size_t count = in.count_line(), done = 0; done < count;)
          done += format == Format::version_2 && in.is_binary ? read_element_run() :
                                                                read_listed_element();
      }

      /// Format 2 starts with the physical group among the tags.
      void
      read_tagged_element(const long tag, const ElementType &type, const std::size_t n_tags)
      {
        const std::vector<int> tags = read_integers(n_tags);
        read_element(tag, type, {tags.empty() ? 0 : tags[0]});
      }

      std::size_t
      read_element_run()
      {
        const ElementType &type   = read_type();
        const std::size_t  count  = in.count();
        const std::size_t  n_tags = in.count();
        for (std::size_t i = 0; i < count; ++i)
          read_tagged_element(in.tag(), type, n_tags);
        return count;
      }

      std::size_t
      read_listed_element()
      {
        const long         tag  = in.tag();
        const ElementType &type = read_type();
        if (format == Format::version_2)
          {
            read_tagged_element(tag, type, in.count());
            return 1;
          }

        const std::vector<int> groups = format == Format::version_1 ?
                                          std::vector{read_integers(2)[0]} :
                                          groups_of(type, in.integer());
        const std::size_t      n_data = in.count();
        if (n_data < static_cast<std::size_t>(type.n_nodes))
          throw in.error("element " + std::to_string(tag) + " has too few nodes for its type");
        read_element(tag, type, groups);
        read_integers(n_data - type.n_nodes); // the partitions of format 3
        return 1;
      }

      void
      read_element_blocks()
      {
        for (std::size_t blocks = read_block_totals(); blocks > 0; --blocks)
          {
            const int               entity = read_block_entity().second;
            const ElementType      &type   = read_type();
            const std::vector<int> &groups = groups_of(type, entity);
            for (std::size_t left = in.count(); left > 0; --left)
              read_element(read_tag(), type, groups);
          }
      }

      GmshScanner in;
      Format      format       = Format::version_1;
      bool        is_binary    = false;
      bool        has_elements = false;

      TagIndex                                        node_of_tag;
      std::map<std::pair<int, int>, std::vector<int>> groups_of_entity;
    };

    /// As an editor may leave it: with a byte-order mark, in a wide encoding, or with CR line ends.
    bool
    needs_decoding(const std::string_view bytes)
    {
      const std::string_view start = bytes.substr(0, 20);
      return start.find('$') != std::string_view::npos &&
             (start.substr(0, 2).find('\0') != std::string_view::npos || (start[0] & 0x80) != 0 ||
              (start.find('\r') != std::string_view::npos &&
               start.find('\n') == std::string_view::npos));
    }
  } // namespace

  ElementMesh
  parse_gmsh(const std::string_view bytes, const std::string &origin)
  {
    if (needs_decoding(bytes))
      return Reader(plain_text(std::string(bytes), origin), origin).mesh;
    return Reader(bytes, origin).mesh;
  }

  ElementMesh
  read_gmsh_mesh(const std::string &path, const std::string &origin)
  {
    // Every rank reads the whole file into its memory.
    constexpr std::size_t largest_file_in_mebibytes = 2048;
    return parse_gmsh(file_contents(path, origin, "a mesh file", largest_file_in_mebibytes),
                      origin);
  }
} // namespace leeward
