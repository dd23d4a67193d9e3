#pragma once

#include "case/problem_data.h"
#include "expression/spatial_factors.h"

#include <cstdint>
#include <set>

namespace leeward
{
  /// Turns the text of entries into values, with errors that name the entry. Wherever a number is
  /// expected, a constant expression such as 1/3 will do.
  class EntryValues
  {
  public:
    EntryValues(const Parameters &parameters, const std::vector<HostEntry> &from_host, Log &log);

    const Parameters             &parameters;
    const std::vector<HostEntry> &from_host;
    Log                          &log;
    int                           dim      = 0;
    Sampling                      sampling = Sampling::one_sided;

    /// Whether Discretization/Sampling lets no datum slip between the nodes.
    bool keeps_totals = false;

    /// The datum, marked for its true integral in each cell if the sampling asks for that.
    Expression
    integrated(const Expression &datum, const Spreading spreading) const
    {
      return keeps_totals ? with_cell_integrals(datum, spreading) : datum;
    }

    /// Makes the name of each region a constant, with `_` for each character that a name cannot
    /// have.
    void
    define_regions(const Domain &domain);

    /// Lets Equation/Reaction and Equation/Source name the species. The only one is also `u`.
    void
    define_species(const std::vector<std::string> &names);

    /// Makes the components of the data file's next array variables: `name` alone, or with `_x`,
    /// `_y` and `_z`, or with `_0`, `_1` and so on if there are more.
    void
    define_array(const std::string &path,
                 const std::string &name,
                 int                n_components,
                 bool               is_series);

    /// Makes a column of a table a variable, with `_` for each character that a name cannot have.
    void
    define_table(const std::string               &origin,
                 const std::string               &name,
                 std::shared_ptr<const TimeTable> table);

    /// Makes the next CellVariable a variable, unless it has no name.
    void
    define_cell_variable(const std::string &origin, const CellVariable &variable);

    /// The formulas of those variables, in their order.
    std::vector<Formula::Pointer> cell_fields;

    /// From now on, `t` in an expression is the real time of a run that goes backward.
    void
    run_backward(const Series *series, const TimeSettings &time);

    /// Whether a program gives the mesh, and the times of the steps.
    bool has_host = false;

    /// The names in `mixed()` that the inflows so far have used, each with its entry. Their order
    /// is that of the Mixtures.
    mutable std::vector<std::pair<std::string, std::string>> mixed_names;

    bool
    is_auto(const std::string &path) const;

    bool
    is_empty(const std::string &path) const
    {
      return parameters.get(path).empty() && host_entry_for_all(path) == nullptr;
    }

    /// Warns of each of these entries that is not at its default.
    void
    warn_of_unused(const std::vector<std::string> &paths, const std::string &reason) const;

    /// The conversions take one item of an entry, or all of it, which must match the entry's
    /// pattern.
    double
    number(const std::string &path, const std::string &text) const;
    double
    number(const std::string &path) const
    {
      return number(path, parameters.get(path));
    }

    long
    integer(const std::string &path, const std::string &text) const;
    long
    integer(const std::string &path) const
    {
      return integer(path, parameters.get(path));
    }

    /// The index among the pattern's choices, or among the first `n_allowed` of them.
    int
    choice(const std::string &path,
           const std::string &text,
           std::size_t        n_allowed = SIZE_MAX) const;

    template <typename Enumeration>
    Enumeration
    choice(const std::string &path) const
    {
      return static_cast<Enumeration>(choice(path, parameters.get(path)));
    }

    bool
    flag(const std::string &path) const;

    /// One item for each axis, from a list of that length or of length one.
    std::vector<std::string>
    per_axis(const std::string &path) const;

    /// `count` components, each of which is one `what`. A lone 0 stands for all of them, and so
    /// does any lone expression for species. A host's data take the place of the text.
    std::vector<Expression>
    expressions(const std::string &path, int count, const std::string &what) const;

    /// A coefficient for each species, or one for a case without species. None may be negative.
    std::vector<Expression>
    coefficients(const std::string &path, const std::vector<std::string> &species) const;

    /// One item of an entry, as a function of space and time.
    Expression
    expression(const std::string &path, const std::string &text) const;

    /// With its coordinates separated by commas.
    Point
    point(const std::string &path, const std::string &text) const;

    /// Whether an item is the word `none`, and not a constant of that name.
    bool
    is_none(const std::string &text) const;

    /// One expression for each axis, or one in which the names of vectors stand for each component.
    std::vector<Expression>
    vector(const std::string &path) const;

    /// One item of an entry, as LawFormulas have it. The name of its own `species` means `u` too.
    Expression
    law(const std::string &path, const std::string &text, int species) const;

    /// A formula in the first `n_coordinates` coordinates. Only with `has_time` may it use t and
    /// data.
    Expression
    parse(const std::string &path, const std::string &text, int n_coordinates, bool has_time) const;

  private:
    const HostEntry *
    host_entry_for_all(const std::string &path) const;

    void
    define_constant(const std::string &definition);

    void
    add_species_in(const std::string &path, const std::string &text, Scope &scope) const;

    /// `text`, with a variable in place of each `mixed(NAME)`. It adds those to the scope.
    std::string
    with_mixtures(const std::string &path, const std::string &text, Scope &scope) const;

    /// `text`, with `suffix` after each name of a vector.
    std::string
    with_components(const std::string &text, const std::string &suffix) const;

    bool is_backward = false;

    /// The real time at the start of a backward run, if that is known.
    std::optional<double> real_start;

    std::map<std::string, double> constants;
    std::vector<std::string>      regions;
    RegionOverlaps                overlaps;

    std::map<std::string, Formula::Pointer> fields;
    std::set<std::string>                   vectors;
    int                                     n_file_fields = 0;

    /// The tables of the fields from Formula::first_table_field on, and their names for messages.
    std::vector<Formula::Pointer> tables;
    std::vector<std::string>      table_names;

    /// By the name that stands for each in a formula.
    std::map<std::string, int> species_numbers;
    std::string                hint_of_species;
  };
} // namespace leeward
