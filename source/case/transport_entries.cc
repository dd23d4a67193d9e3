// The equation of a MODFLOW transport model, written as entries.

#include "base/text.h"
#include "case/sections.h"
#include "expression/spelling.h"

namespace leeward
{
  namespace
  {
    /// The terms of one domain, for each volume of the aquifer.
    struct DomainTerms
    {
      std::string              storage   = "u";
      std::vector<std::string> reactions = {};
      std::vector<std::string> sources   = {};
    };

    class TransportEntries
    {
    public:
      TransportEntries(Parameters &parameters, const TransportModel &model)
        : parameters(parameters)
        , model(model)
        , is_backward(EntryValues(parameters, no_host, quiet).flag(backward_entry))
      {
        name_species();
        decide("Equation/Porosity", porosities(), origin_of("POROSITY"));
        std::vector<std::string> pores = items_of("Equation/Porosity");
        std::vector<DomainTerms> terms(species.size());
        for (std::size_t k = 0; k < model.domains.size(); ++k)
          add_sorption_and_decay(k, enclosed(pores[k]), terms[k]);
        add_exchanges(terms);
        set_terms(terms);
        set_dispersion(enclosed(pores[0]));
        if (!is_backward)
          set_tracer();
      }

    private:
      static std::string
      enclosed(const std::string &text)
      {
        return '(' + text + ')';
      }

      bool
      has(const std::string &array) const
      {
        return model.arrays.count(array) > 0;
      }

      const std::string &
      origin_of(const std::string &array) const
      {
        return has(array) ? model.arrays.at(array).origin : model.origin;
      }

      void
      decide(const std::string              &path,
             const std::vector<std::string> &items,
             const std::string              &origin)
      {
        if (!parameters.is_given(path))
          parameters.set(path, join(items, "; "), origin);
      }

      /// One for each species.
      std::vector<std::string>
      items_of(const std::string &path) const
      {
        std::vector<std::string> items = split(parameters.get(path), ';');
        if (items.size() > 1 && items.size() != species.size())
          throw parameters.error(path,
                                 "expected one item, or one for each of " + join(species, ", "));
        items.resize(species.size(), items.empty() ? "none" : std::string(items[0]));
        return items;
      }

      /// The domains are the first species, and the case may add others.
      void
      name_species()
      {
        std::vector<std::string> names = {"mobile"};
        for (std::size_t k = 1; k < model.domains.size(); ++k)
          names.push_back(model.domains.size() > 2 ? "immobile_" + std::to_string(k) : "immobile");
        if (names.size() > 1)
          decide("Equation/Species", {join(names, ", ")}, model.origin);
        species = read_species(parameters);
        std::transform(species.begin(), species.end(), species.begin(), as_identifier);
        if (species.empty())
          species = {"u"};
        if (species.size() < names.size())
          throw parameters.error("Equation/Species",
                                 "must start with a name for each of the model's " +
                                   counted(names.size(), "domain"));
      }

      /// The share of the aquifer's volume that a domain has. In GWT, an immobile one reaches above
      /// the water table.
      std::string
      fraction_of(const std::size_t k) const
      {
        if (k > 0)
          return model.domains[k].prefix + "VOLFRAC/SATURATION";
        std::string rest = "1";
        for (std::size_t other = 1; other < model.domains.size(); ++other)
          rest += " - " + model.domains[other].prefix + "VOLFRAC";
        return enclosed(rest);
      }

      std::vector<std::string>
      porosities() const
      {
        std::vector<std::string> all(species.size(), "POROSITY*" + fraction_of(0));
        for (std::size_t k = 1; k < model.domains.size(); ++k)
          all[k] = model.domains[k].prefix + "POROSITY*" + fraction_of(k);
        return all;
      }

      void
      add_sorption_and_decay(const std::size_t  k,
                             const std::string &pores,
                             DomainTerms       &terms) const
      {
        using Isotherm                       = TransportModel::Isotherm;
        const TransportModel::Domain &domain = model.domains[k];
        const auto        array  = [&](const char *name) { return domain.prefix + name; };
        const std::string solids = array("BULK_DENSITY") + '*' + fraction_of(k);
        const auto        sorbed = [&](const std::string &c) {
          const std::string linear = array("DISTCOEF") + '*' + c;
          return domain.isotherm == Isotherm::linear ?
                          linear :
                        domain.isotherm == Isotherm::freundlich ?
                          linear + '^' + array("SP2") :
                          array("SP2") + '*' + linear + "/(1 + " + linear + ')';
        };
        if (domain.isotherm != Isotherm::none)
          terms.storage = "u + " + solids + '/' + pores + '*' + sorbed("u");
        if (domain.decay == TransportModel::Decay::none)
          return;

        // A negative rate is a production, and a decay of zero order ends with its species.
        const std::string &c   = species[k];
        const auto         add = [&](const std::string &rate, const std::string &holder,
                             const bool is_linear) {
          const Range      &values = model.arrays.at(rate).values;
          const std::string term   = rate + '*' + holder;
          if (values.magnitude() == 0 ||
              (is_backward && domain.decay == TransportModel::Decay::zero_order))
            return;
          if (domain.decay == TransportModel::Decay::zero_order)
            terms.sources.push_back(
                      '-' + term +
                      (values.upper <= 0 ? "" :
                       values.lower >= 0 ? "*(" + c + " > 0)" :
                                           "*(" + rate + " < 0 ? 1 : " + c + " > 0)"));
          else if (is_linear && values.lower >= 0)
            terms.reactions.push_back(term);
          else
            terms.sources.push_back('-' + term + (is_linear ? '*' + c : ""));
        };
        add(array("DECAY"), pores, true);
        if (domain.isotherm != Isotherm::none)
          add(array("DECAY_SORBED"),
              solids + '*' +
                (domain.decay == TransportModel::Decay::zero_order ?
                   enclosed(array("DISTCOEF") + " > 0") :
                 domain.isotherm == Isotherm::linear ? array("DISTCOEF") :
                                                       sorbed("max(" + c + ", 0)")),
              domain.isotherm == Isotherm::linear);
      }

      void
      add_exchanges(std::vector<DomainTerms> &terms) const
      {
        for (std::size_t k = 1; k < model.domains.size(); ++k)
          for (const auto &[own, other] : {std::pair<std::size_t, std::size_t>(0, k),
                                           std::pair<std::size_t, std::size_t>(k, 0)})
            {
              // As in GWT, a constant cell exchanges nothing.
              const std::string rate =
                model.domains[k].prefix +
                (has("CNC") && !is_backward ? "ZETAIM*(CNC == 0)" : "ZETAIM");
              terms[own].reactions.push_back(rate);
              terms[own].sources.push_back(rate + '*' + species[other]);
            }
      }

      /// The case's own reaction and source add to the model's.
      void
      set_terms(const std::vector<DomainTerms> &terms)
      {
        std::vector<std::string> storages;
        std::vector<std::string> fluxes;
        for (std::size_t k = 0; k < terms.size(); ++k)
          {
            storages.push_back(terms[k].storage);
            fluxes.emplace_back(k > 0 && k < model.domains.size() ? "0" : "u");
          }
        decide("Equation/Storage", storages, model.domains[0].origin);
        decide("Equation/Flux", fluxes, model.origin);
        for (const auto &[path, member] : {std::pair("Equation/Reaction", &DomainTerms::reactions),
                                           std::pair("Equation/Source", &DomainTerms::sources)})
          {
            std::vector<std::string> items = items_of(path);
            for (std::size_t k = 0; k < terms.size(); ++k)
              for (const std::string &term : terms[k].*member)
                items[k] =
                  (items[k] == "0" || items[k] == "none" ? "" : enclosed(items[k]) + " + ") +
                  enclosed(term);
            parameters.set(path, join(items, "; "),
                           parameters.is_given(path) ? place_of(path) : model.domains[0].origin);
          }
      }

      void
      set_dispersion(const std::string &pores)
      {
        if (has("DIFFC"))
          decide("Equation/Diffusivity", {"DIFFC*" + pores}, origin_of("DIFFC"));
        const bool has_layers = parameters.get("Dimension") == "3";
        for (const auto &[array, path] :
             {std::pair("ALH", "Equation/Longitudinal dispersivity"),
              std::pair("ATH1", "Equation/Transverse dispersivity"),
              std::pair("ATH2", "Equation/Vertical dispersivity"),
              std::pair("ALV", "Equation/Longitudinal dispersivity in vertical flow"),
              std::pair("ATV", "Equation/Transverse dispersivity in vertical flow")})
          if (const std::string name = array;
              has(name) && (has_layers || name == "ALH" || name == "ATH1"))
            decide(path, {name}, origin_of(name));
      }

      /// The case may hold further cells.
      void
      set_tracer()
      {
        std::vector<std::string> starts(species.size(), "0");
        starts[0] = "STRT";
        for (std::size_t k = 1; k < model.domains.size(); ++k)
          if (const std::string array = model.domains[k].prefix + "CIM"; has(array))
            starts[k] = array;
        decide("Equation/Initial condition", starts, origin_of("STRT"));
        decide("Boundary/Inflow", {"0"}, model.origin);
        if (!has("CNC"))
          return;

        const std::string value_entry = "Equation/Held value";
        if (!parameters.get(held_where_entry).empty() && parameters.get(value_entry).empty())
          throw parameters.error(held_where_entry, "needs " + value_entry);
        std::vector<std::string> places     = items_of(held_where_entry);
        std::vector<std::string> held       = items_of(value_entry);
        const bool               adds_cells = places[0] != "none" && held[0] != "none";
        held[0]   = adds_cells ? "CNC ? CNC_VALUE : " + enclosed(held[0]) : "CNC_VALUE";
        places[0] = adds_cells ? "CNC ? 1 : " + enclosed(places[0]) : "CNC";
        parameters.set(held_where_entry, join(places, "; "),
                       adds_cells ? place_of(held_where_entry) : origin_of("CNC"));
        parameters.set(value_entry, join(held, "; "),
                       adds_cells ? place_of(value_entry) : origin_of("CNC"));
      }

      /// Where the case has set an entry.
      std::string
      place_of(const std::string &path) const
      {
        const std::string origin = parameters.origin(path);
        return origin.substr(0, origin.size() - path.size() - 2);
      }

      Parameters                  &parameters;
      const TransportModel        &model;
      const std::vector<HostEntry> no_host;
      Log                          quiet;
      const bool                   is_backward;

      /// As formulas name them.
      std::vector<std::string> species;
    };
  } // namespace

  Parameters
  with_transport_model(Parameters parameters, const TransportModel &model)
  {
    const TransportEntries entries(parameters, model);
    return parameters;
  }
} // namespace leeward
