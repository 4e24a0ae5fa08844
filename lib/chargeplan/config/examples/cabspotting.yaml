# Cabspotting: 536 San Francisco cabs, 17 May to 10 June 2008.
# Data by Piorkowski, Sarafijanovic-Djukic and Grossglauser (CRAWDAD epfl/mobility).
feed:
  timezone: America/Los_Angeles
  files: "new_*.txt"
  vehicle_from_file: 'new_(.+)\.txt'
  columns: {lat: 1, lon: 2, occupied: 3, time: 4}
  fare_values: [1]
area:
  bbox: [-123, 37, -121.5, 38.5]
